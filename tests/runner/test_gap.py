from fractions import Fraction

import cases
import numpy as np
import pytest

import snowbound as sb
from snowbound.problems.traveler.graph_classes import is_tree_without_goal
from snowbound.runner.gaps import adaptivity_gap
from snowbound.solvers.ctp.gap.hunt import promising_trees
from snowbound.solvers.ctp.gap.trees import TreeGap, Twig, tree_problem


@pytest.mark.parametrize(("name", "ratio"), [("gap-tree-100", "1"), ("gap-tree-120", "54013/53904")])
def test_the_published_tree(cli, name, ratio):
    assert f"gap: {ratio}" in cli("gap", cases.path(name)).out
    assert cli("gap", cases.path(name), "--json").records[0]["exact_gap"] == ratio


def test_the_bundled_record():
    gap = adaptivity_gap("gap-record")
    assert is_tree_without_goal(gap.problem)
    assert gap.ratio > Fraction("1.07")
    assert sb.solve(gap.problem, "decision-tree").exact_value == gap.adaptive.exact_value


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_the_fast_gap_is_the_exact_one(rule):
    shape = (
        Twig(-1, False, False),
        Twig(0, True, True),
        Twig(0, False, True),
        Twig(-1, True, True),
        Twig(-1, False, True),
    )
    rng = np.random.default_rng(0)
    numbers = np.concatenate(
        [rng.integers(1, 99, (5, 1, 300)), rng.integers(1, 99, (5, 2, 300)) / 100], axis=1
    )
    gaps = TreeGap(shape, rule, lambda: None)(numbers)
    assert gaps.max() > 1.001
    for choice in [*np.argsort(gaps)[-3:], 0, 1]:
        exact = adaptivity_gap(tree_problem(shape, numbers[:, :, choice].tolist(), rule)).ratio
        assert gaps[choice] == pytest.approx(float(exact), rel=1e-12)


def test_the_search_saves_its_best_and_overwrites_nothing(cli, tmp_path, monkeypatch):
    def first_few(*arguments):
        for tree in promising_trees(*arguments):
            yield tree
            if adaptivity_gap(tree).ratio > 1.0023:
                return

    monkeypatch.setattr("snowbound.solvers.ctp.gap.hunt.promising_trees", first_few)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gap-found.json").write_text("mine")
    (record,) = cli("gap", "--search", "--json").records
    assert adaptivity_gap(record["file"]).ratio == Fraction(record["exact_gap"]) > 1.0023
    assert (tmp_path / "gap-found.json").read_text() == "mine"


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        [cases.path("gsp-0")],
        [cases.path("ctp-0"), "--search"],
        ["--search", "--size", 99],
        [cases.path("ctp-0"), "--runs", 5],
    ],
)
def test_bad_usage(cli, arguments):
    outcome = cli("gap", *arguments)
    assert (outcome.status, len(outcome.err.splitlines())) == (2, 1)
