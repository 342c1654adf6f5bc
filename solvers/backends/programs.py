"""Solvers that run as programs of their own, with their output in a file: GLPK and CBC."""

import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path

import numpy as np

from snowbound.formulations.base import paced
from snowbound.problems.errors import NotApplicable
from snowbound.solvers.backends.driver import Driver, Ending, Found, Outcome, relayed
from snowbound.solvers.backends.matrix import Column, Row, Sos, Terms

_SIGNS = {"L": "<=", "G": ">=", "E": "="}
_LAST_WORDS = 0.5  # the seconds that a program has to write its answer once it is told to stop


def not_found(solver: str) -> NotApplicable:
    return NotApplicable(f"Pyomo cannot find the solver {solver}; install it, or use --solver highs")


class ProgramDriver(Driver):
    """Each solve hands over the whole matrix afresh."""

    def open(self, resources: ExitStack) -> None:
        self.folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="snowbound-")))

    def add_columns(self, columns: Sequence[Column]) -> None:
        return

    def add_rows(self, rows: Sequence[Row]) -> None:
        return

    def add_sos(self, sos: Sos) -> None:
        return

    def set_objective(self, terms: Terms, offset: float) -> None:
        self.objective, self.offset = terms, offset

    def execute(self, command: Sequence[str], answer: Path) -> str:
        """Run the program that writes `answer`, and return what it printed."""
        log = self.folder / "log"
        answer.unlink(missing_ok=True)
        with log.open("w") as sink, relayed(log) if self.options.log else nullcontext():
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink, start_new_session=True
            )
            try:
                while process.poll() is None and self.run.clock.remaining:
                    _wait(process, 0.05)
                if self.run.clock.interrupted:
                    _signal(process, "SIGINT")
                _wait(process, _LAST_WORDS)
            finally:
                if killed := process.poll() is None:
                    _signal(process, "SIGKILL")
                    process.wait()
        if killed or process.returncode:
            answer.unlink(missing_ok=True)
            self.run.check()
        return log.read_text(errors="replace")


def _wait(process: "subprocess.Popen[bytes]", seconds: float) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)


def _signal(process: "subprocess.Popen[bytes]", name: str) -> None:
    if not hasattr(os, "killpg"):
        process.kill()
    elif process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, getattr(signal, name))


class _LpFileDriver(ProgramDriver):
    program: str

    def open(self, resources: ExitStack) -> None:
        if not shutil.which(self.program):
            raise not_found(self.name)
        super().open(resources)

    def write_model(self) -> str:
        path = self.folder / "model.lp"
        with path.open("w") as file:
            file.writelines(f"{line}\n" for line in paced(self._lines(), self.run.check))
        return str(path)

    def _lines(self) -> Iterator[str]:
        """The objective names every column, to fix their order. A last column and row hold its constant."""
        columns = self.matrix.columns
        costs = dict(zip(self.objective.columns, self.objective.coefficients, strict=True))
        yield "minimize\ncost:"
        yield from (f"{costs.get(j, 0.0):+} x{j}" for j in range(len(columns)))
        yield f"{self.offset:+} one\nsubject to"
        for i, (terms, sense, side, _) in enumerate(self.matrix.rows):
            yield f"r{i}:"
            yield from (f"{c:+} x{j}" for j, c in zip(terms.columns, terms.coefficients, strict=True))
            yield f"{_SIGNS[sense]} {side}"
        yield "constant: one = 1\nbounds"
        yield from (f"{lower:+} <= x{j} <= {upper:+}" for j, (lower, upper, _) in enumerate(columns))
        if whole := [f"x{j}" for j, column in enumerate(columns) if column.integer]:
            yield from ("general", *whole)
        if self.matrix.sets:
            yield "SOS"
        for i, sos in enumerate(self.matrix.sets):
            yield f"s{i}: S{sos.level}::"
            yield from (f" x{j}:{weight}" for j, weight in zip(sos.columns, sos.weights, strict=True))
        yield "end"

    def flags(self, prefix: str) -> list[str]:
        """The user's options. One that is True or empty is a switch."""
        words = []
        for option, value in self.options.solver_options.items():
            words += (
                [prefix + option] if value is True or value in ("", None) else [prefix + option, str(value)]
            )
        return words

    def check_options(self, complaints: Sequence[str]) -> None:
        for option, value in self.options.solver_options.items():
            if any(
                word in (option, str(value)) for line in complaints for word in re.findall(r"[\w.]+", line)
            ):
                raise self.refuse_option(option)


class GlpkDriver(_LpFileDriver):
    name, program = "glpk", "glpsol"

    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        answer = self.folder / "answer"
        command = [self.program, "--lp", self.write_model(), "--write", str(answer)]
        # It takes whole seconds, and writes nothing if it is stopped from outside, so they are rounded down.
        command += ["--tmlim", str(max(1, math.floor(min(self.seconds, 1e6))))]
        command += ["--mipgap", str(self.options.gap), "--seed", str(self.options.seed)]
        log = self.execute([*command, *self.flags("--")], answer)
        if not answer.exists():
            self.check_options(re.findall(r"^(?:Invalid|No) .*", log, re.MULTILINE))
            return Outcome("failed")
        if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE", log):
            return Outcome("infeasible")
        if re.search("HAS NO DUAL FEASIBLE|UNBOUNDED", log):
            return Outcome("infeasible or unbounded")
        lines = [line.split() for line in answer.read_text().splitlines()]
        summary = next(line for line in lines if line[0] == "s")
        is_mip, standing, cost = summary[1] == "mip", "".join(summary[4:-1]), float(summary[-1])
        values = [float(line[-1 if is_mip else -2]) for line in lines if line[0] == "j"][:-1]
        if standing in ("o", "ff"):
            duals = None if is_mip else [float(line[-1]) for line in lines if line[0] == "i"][:-1]
            return Outcome("solved", values, cost, duals)
        ending: Ending = "limit" if re.search("LIMIT EXCEEDED|TOLERANCE REACHED", log) else "failed"
        bounds = re.findall(r">= +(-?\d\.\d+e[-+]\d+)", log)
        bound = float(bounds[-1]) - 1e-9 * abs(float(bounds[-1])) if bounds else None  # it prints ten digits
        return Outcome(ending, values if standing == "f" else None, bound)


class CbcDriver(_LpFileDriver):
    name = program = "cbc"

    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        verdict, answer, first = (self.folder / name for name in ("verdict", "answer", "start"))
        command = [self.program, "-import", self.write_model(), "-timeMode", "elapsed"]
        # It looks at its clock only now and then.
        seconds, began = 0.9 * min(self.seconds, 1e7), self.run.clock.elapsed
        command += ["-seconds", str(seconds), "-ratioGap", str(self.options.gap)]
        if start:
            first.write_text("".join(f"{j} x{j} {value}\n" for j, value in start.items()))
            command += ["-mipStart", str(first)]
        command += [*self.flags("-"), "-solve", "-solution", str(verdict), "-saveSolution", str(answer)]
        log = self.execute(command, answer)
        self.check_options(re.findall(r"No match for \S+|.*illegal for.*|.*was provided for.*", log))
        if not answer.exists():
            return Outcome("failed")
        headline = verdict.read_text().partition("\n")[0].lower()
        if "unbounded" in headline:
            return Outcome("infeasible or unbounded")
        if headline.startswith(("infeasible", "integer infeasible")):
            # It says so too when time runs out in its preprocessing.
            return Outcome("limit" if self.run.clock.elapsed - began >= seconds else "infeasible")
        # The text has eight digits. The binary file has the cost, each row's value and dual, and the columns.
        rows, columns = np.fromfile(answer, np.intc, 2).tolist()
        numbers = np.fromfile(answer, float, offset=2 * np.dtype(np.intc).itemsize).tolist()
        values = numbers[1 + 2 * rows : 2 * rows + columns]
        if headline.startswith("optimal") and "gap tolerance" not in headline + log:
            duals = None if self.matrix.is_mip else numbers[1 + rows : 2 * rows]
            return Outcome("solved", values, numbers[0], duals)
        if not headline.startswith(("optimal", "stopped")) or "difficulties" in headline:
            return Outcome("failed")
        printed = re.search(r"^Lower bound: +(-?\d+\.\d{3})$", log, re.MULTILINE)
        feasible = self.matrix.is_mip and "no integer" not in headline and "Objective value:" in log
        return Outcome("limit", values if feasible else None, float(printed[1]) - 1e-3 if printed else None)
