"""Instances that misbehave in a sweep, and a guard that keeps test clusters on this machine."""

import json
import os
import re
import time
from pathlib import Path

from snowbound import Network, Repairman

GUARD = """
import os, sys

def refuse_the_outside(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(arguments[1], tuple):
        outside = arguments[1][0] != "127.0.0.1"
        with open(os.environ["SOCKET_LOG"], "a") as log:
            print("outside" if outside else "loopback", event, arguments[1], file=log)
        if outside:
            raise RuntimeError(f"refused: {event} {arguments[1]}")

sys.addaudithook(refuse_the_outside)
"""
"""As sitecustomize.py, it notes each address that a process uses, and refuses all but the loopback."""


def guarded_environment(folder):
    (folder / "guard").mkdir()
    (folder / "guard" / "sitecustomize.py").write_text(GUARD)
    paths = [str(folder / "guard"), str(Path(__file__).parent)]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths), "SOCKET_LOG": str(folder / "sockets.log")}


def sockets_used(folder):
    return {line.split()[0] for line in (folder / "sockets.log").read_text().splitlines()}


def records(path):
    """The whole lines of a results file."""
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


class Faulty(Repairman):
    """Its name tells what it does to the process that evaluates a walk on it."""

    def __init__(self, name):
        super().__init__(Network.from_edges([("s", "a", 1), ("a", "b", 2)]), "s", name=name)

    def evaluate(self, solution):
        if self.name == "crashes":
            os._exit(7)
        if self.name == "hangs":
            re.fullmatch("(a+)+b", "a" * 99)  # it holds the interpreter's lock, as a solver may
        if self.name == "raises":
            raise ZeroDivisionError("a bug")
        return super().evaluate(solution)
