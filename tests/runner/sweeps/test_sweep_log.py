import json

import pytest
import sweeps

from snowbound import InputError, Result
from snowbound.runner.sweeps.log import as_record, open_log, read_records
from snowbound.runner.sweeps.plan import Instance, PlannedRun
from snowbound.solvers.options import Options


def record(seed, outcome="finished"):
    problem = sweeps.Faulty("sound")
    run = PlannedRun(Instance.of(problem, "digest"), "dp", "dp", Options(seed=seed, time_limit=float("inf")))
    return as_record(run, Result(problem, "dp", "unknown"), outcome)


@pytest.fixture
def path(tmp_path):
    with open_log(tmp_path / "runs.jsonl") as log:
        for each in (record(0), record(1, "crashed"), record(0), record(2)):
            log.add(each)
    return tmp_path / "runs.jsonl"


def seeds(path):
    return [each["seed"] for each in sweeps.records(path)]


def test_a_run_is_written_once_as_strict_json(path):
    assert seeds(path) == [0, 1, 2]
    assert json.loads(path.read_text().splitlines()[0], parse_constant=pytest.fail)["format"] == 1


@pytest.mark.parametrize("padding", [b"", b"\0\0\0"])
def test_a_last_line_torn_anywhere_is_written_again(path, padding):
    whole = path.read_bytes()
    begins = whole.rindex(b"\n", 0, -1) + 1
    for end in (*range(begins, begins + 30, 3), len(whole) - 40, len(whole) - 2, len(whole) - 1):
        path.write_bytes(whole[:end] + padding)
        with open_log(path) as log:
            log.add(record(2))
        assert path.read_bytes() == whole


@pytest.mark.parametrize("content", [b"my notes", b"a,b\n1,2\n", b'{"format": 2, "run": "x"}\n', b"\xff\xfe"])
def test_another_kind_of_file_is_left_alone(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match="line 1"), open_log(path):
        pass
    assert path.read_bytes() == content


def test_damage_in_the_middle_is_named(path):
    path.write_bytes(path.read_bytes().replace(b'"crashed"', b'"cra'))
    with pytest.raises(InputError, match="line 2"):
        read_records(path)


def test_a_second_writer_is_refused_and_a_reader_is_not(path):
    link = path.with_name("link.jsonl")
    link.symlink_to(path)
    with open_log(path):
        with pytest.raises(InputError, match="another sweep"), open_log(link):
            pass
        assert len(read_records(path)) == 3


def test_retrying_drops_only_failures_of_this_sweep(path):
    with open_log(path, frozenset([record(0)["run"]])):
        assert seeds(path) == [0, 1, 2]
    with open_log(path, frozenset(read_records(path))):
        assert seeds(path) == [0, 2]
