"""Sweeps in real processes. Each process is kept to the loopback address by `sweeps.GUARD`."""

import json
import shutil
import signal
import sys
from collections import Counter
from contextlib import suppress

import cases
import psutil
import pytest
import sweeps

from snowbound.runner.sweeps.plan import Instance, PlannedRun
from snowbound.runner.sweeps.process import close_idle_processes, perform
from snowbound.solvers.options import Options

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="they send POSIX signals")

NAMES = ("gsp-0", "gsp-1", "trp-path-0")


@pytest.fixture
def start(tmp_path):
    """Starts `python -m …` in a folder of that name, and ends it after the test."""
    environment = sweeps.guarded_environment(tmp_path)
    started = []

    def launch(folder, *arguments):
        (tmp_path / folder).mkdir(exist_ok=True)
        with open(tmp_path / f"{folder}.out", "w") as out, open(tmp_path / f"{folder}.err", "w") as err:
            command = [sys.executable, "-m", *map(str, arguments)]
            started.append(
                psutil.Popen(command, cwd=tmp_path / folder, env=environment, stdout=out, stderr=err)
            )
        return started[-1]

    yield launch
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()
    assert sweeps.sockets_used(tmp_path) == {"loopback"}


def write_sweep(folder, seeds):
    folder.mkdir(exist_ok=True)
    for name in NAMES:
        shutil.copy(cases.path(name), folder)
    (folder / "sweep.toml").write_text(f'instances = "*.json"\nmethods = ["dp", "greedy"]\nseeds = {seeds}')
    return folder / "sweep.jsonl"


def assert_each_run_once(results, seeds):
    records = sweeps.records(results)
    assert Counter((each["instance"], each["method"], each["seed"]) for each in records) == {
        (name, method, seed): 1 for name in NAMES for method in ("dp", "greedy") for seed in range(seeds)
    }
    assert {each["outcome"] for each in records} == {"finished"}
    assert all(
        each["value"] == float(cases.OPTIMA[each["instance"]]) for each in records if each["method"] == "dp"
    )


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_cluster_loses_a_worker_and_the_client(start, tmp_path, cli):
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    announcement = tmp_path / "scheduler.json"
    start("scheduler", "dask", "scheduler", "--port", 0, "--scheduler-file", announcement, *private)
    sweeps.wait_until(lambda: announcement.exists() and announcement.read_text().rstrip().endswith("}"))
    address = json.loads(announcement.read_text())["address"]
    workers = [
        start(name, "dask", "worker", address, "--nthreads", 1, "--no-nanny", *private) for name in "ab"
    ]
    results = write_sweep(tmp_path / "client", seeds=60)
    command = ("client", "snowbound", "sweep", "sweep.toml", "--scheduler", address)

    client = start(*command)
    sweeps.wait_until(lambda: sweeps.records(results))
    for name in NAMES:  # the workers never had these files, and now nobody has
        (tmp_path / "client" / f"{name}.json").unlink()
    sweeps.wait_until(lambda: all(worker.children() for worker in workers))
    orphans = workers[0].children()
    workers[0].kill()
    before = len(sweeps.records(results))
    sweeps.wait_until(lambda: len(sweeps.records(results)) >= before + 10)
    client.send_signal(signal.SIGSTOP)
    write_sweep(tmp_path / "client", seeds=60)
    second = cli("sweep", tmp_path / "client" / "sweep.toml", "--scheduler", address)
    assert (second.status, "another sweep is writing" in second.err) == (2, True)
    client.kill()
    client.wait()
    kept = sweeps.records(results)
    assert len(kept) < 360
    with open(results, "a") as file:
        file.write('{"format": 1, "run": "4f')

    assert start(*command).wait(120) == 0
    assert_each_run_once(results, seeds=60)
    assert sweeps.records(results)[: len(kept)] == kept
    assert "360 of 360 runs" in (tmp_path / "client.out").read_text()
    sweeps.wait_until(lambda: all(map(has_ended, orphans)))


def test_a_local_sweep_stops_at_ctrl_c_and_resumes(start, tmp_path, cli):
    results = write_sweep(tmp_path / "client", seeds=20)
    command = ("client", "snowbound", "sweep", "sweep.toml", "--workers", 1)
    client = start(*command)
    sweeps.wait_until(lambda: sweeps.records(results))
    children = client.children()
    client.send_signal(signal.SIGINT)
    assert client.wait(60) == 1
    assert "the same command resumes" in (tmp_path / "client.err").read_text()
    assert "Traceback" not in (tmp_path / "client.err").read_text()
    sweeps.wait_until(lambda: all(map(has_ended, children)))

    assert start(*command).wait(120) == 0
    assert_each_run_once(results, seeds=20)
    finished = results.read_bytes()
    again = cli("sweep", results.with_suffix(".toml"), "--json", "--plot", tmp_path / "profiles.svg")
    assert [(row["label"], row["proved"]) for row in again.records] == [("dp", 60), ("greedy", 0)]
    assert "Time to a proof" in (tmp_path / "profiles.svg").read_text()
    assert results.read_bytes() == finished


def test_a_crash_a_hang_and_a_bug_each_cost_one_run(tmp_path, monkeypatch):
    for name, value in sweeps.guarded_environment(tmp_path).items():
        monkeypatch.setenv(name, value)

    def attempt(name, grace=120, method="greedy", **options):
        run = PlannedRun(Instance.of(sweeps.Faulty(name), name), method, method, Options(**options))
        record = perform(run, grace)
        return record["outcome"], record["status"], record["reason"]

    try:
        assert attempt("crashes") == ("crashed", "unknown", "crashed: its process ended with exit status 7")
        assert attempt("hangs", grace=0.3, time_limit=0.5)[:2] == ("overran", "unknown")
        assert attempt("raises") == ("finished", "unknown", "failed: ZeroDivisionError: a bug")
        assert attempt("sound", method="uct") == ("finished", "skipped", "it does not solve trp")
        assert attempt("sound", max_walk=3)[1] == "skipped"
        assert attempt("sound", method="dp") == ("finished", "optimal", None)
    finally:
        close_idle_processes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--workers", "0"], "at least 1"),
        (["--workers", "2", "--scheduler", "127.0.0.1:1"], "leave one out"),
        (["--scheduler", "127.0.0.1"], "not an address"),
        (["--plot", "profiles.doc"], ".png"),
        (["--summary"], "run the sweep first"),
        (["--results", "no/such/folder.jsonl"], "--results"),
    ],
)
def test_bad_flags(cli, tmp_path, flags, message):
    results = write_sweep(tmp_path, seeds=1)
    outcome = cli("sweep", results.with_suffix(".toml"), *flags)
    assert (outcome.status, message in outcome.err, outcome.err.count("\n")) == (2, True, 1)
