import json

import cases
import pytest

import snowbound as sb
from snowbound.reductions.sources import Partition
from snowbound.runner.reducing import answer, reduce
from snowbound.runner.result import Result


@pytest.fixture
def source(tmp_path):
    def write(problem, **content):
        (tmp_path / "source.json").write_text(json.dumps({"format": 1, "problem": problem, **content}))
        return tmp_path / "source.json"

    return write


@pytest.mark.parametrize("to", ["pq-tsp", "quota-tsp", "additive-quota"])
def test_partition_is_answered(cli, source, to):
    (record,) = cli("reduce", source("partition", numbers=[8, 7, 6, 5, 4]), "--to", to, "--json").records
    assert (record["status"], sorted(record["solution"])) == ("yes", [[6, 5, 4], [8, 7]])
    status, out, _ = cli("reduce", source("partition", numbers=[1, 2, 2]), "--to", to)
    assert (status, out.splitlines()[-1]) == (0, "answer: no")


def test_a_cover_is_found(cli, source):
    out = cli("reduce", source("x3c", sets=[[1, 2, 4], [1, 2, 3], [4, 5, 6]])).out
    assert out.endswith("answer: yes\ncover: {1, 2, 3}, {4, 5, 6}\n")


def test_reductions_compose(cli, source):
    (record,) = cli("reduce", source("msvc", edges=[["a", "b"], ["b", "c"]]), "--to", "ctp", "--json").records
    assert (record["status"], record["exact_value"], record["solution"][0]) == ("optimal", "2", "b")
    (record,) = cli("reduce", cases.path("trp-path-0"), "--to", "gsp,ctp", "--json").records
    assert (record["target"], record["exact_value"]) == ("ctp", "635")


def test_k_tsp_is_posed_on_any_graph(cli):
    (record,) = cli("reduce", cases.path("trp-path-0"), "--k", 3, "--json").records
    assert (record["source"], record["status"]) == ("k-tsp", "optimal")
    assert len(set(record["solution"])) >= 3


@pytest.mark.parametrize(("name", "to"), [("multi-gsp-paid-0", "ctp"), ("pq-tsp-0", "additive-quota")])
def test_the_written_instance_has_the_same_optimum(cli, tmp_path, name, to):
    outcome = cli("reduce", cases.path(name), "--to", to, "--output", tmp_path / "new.json")
    assert "answer" not in outcome.out
    assert sb.solve(tmp_path / "new.json").exact_value == cases.OPTIMA[name]


def test_no_is_said_only_on_a_bound():
    reduction = reduce(Partition([1, 1]))
    tour = ("s", "a0", "s", "a1", "s")
    assert (
        answer(reduction, Result(reduction.target, "greedy", "feasible", walk=tour, bound=2)).status
        == "unknown"
    )


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ({"numbers": [1, -1]}, []),
        ({"numbers": "12"}, []),
        ({"number": [1]}, []),
        ({"numbers": [1], "format": 2}, []),
        ({"numbers": [1]}, ["--to", "ctp"]),
        ({"numbers": [1]}, ["--to", ""]),
        ({"numbers": [1]}, ["--k", 1]),
        ({"numbers": [1]}, ["--start", "s"]),
    ],
)
def test_bad_input_gets_one_line(cli, source, content, flags):
    status, out, err = cli("reduce", source("partition", **content), *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_the_source_is_never_overwritten(cli, source):
    path = source("partition", numbers=[1, 1])
    assert cli("reduce", path, "--output", path).status == 2
    assert "numbers" in path.read_text()
