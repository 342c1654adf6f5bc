"""Duals, policies and formulations, as `print` and a notebook show them."""

import doctest
import html
import re

import networkx as nx
import pyomo.environ as pyo
import pytest

import snowbound
from snowbound import Check, Go, Stop
from snowbound.problems import duals as duals_module
from snowbound.problems.duals import Duals, EdgeDual, Moat, StateDual

MARKUP = "<b>$x$\x1b"


def rows(subject):
    return [line.split() for line in str(subject).splitlines()]


def html_rows(subject):
    found = re.findall(r"<tr>(.*?)</tr>", subject._repr_html_())
    return [html.unescape(re.sub("<.*?>", " ", row)).split() for row in found]


def assert_shown(subject, *expected):
    for row in expected:
        assert row.split() in rows(subject)
        assert row.split() in html_rows(subject)


def test_the_examples_of_the_duals_run():
    failed, attempted = doctest.testmod(duals_module)
    assert attempted
    assert not failed


def test_each_kind_of_dual_has_its_table():
    duals = Duals(
        "lp",
        9,
        moats=(Moat(frozenset({"b", 1}), 2.5, {"b": 2.5}),),
        visits={"b": 0.5},
        vertex_prices={"b": -3},
        edges=(EdgeDual("a", "b", 1, 1e-15, 2),),
        states=(StateDual("a", "nothing", 0.25, 1, 7),),
    )
    assert_shown(duals, "{1, b} 2.5", "b 0.5 5 -3", "2 a b 1 0", "a nothing 0.25 1 7")


def test_long_tables_are_cut():
    duals = Duals("lp", 1, moats=(Moat(frozenset(range(100)), 1, {}),) * 1000)
    for shown in (str(duals), duals._repr_html_()):
        assert shown.count("and 88 more") == 40
        assert "and 960 more" in shown


def test_a_shared_subtree_is_shown_once():
    shared = Check("b", Go(("b",), Stop()), Stop())
    assert str(Go(("x",), Go(("y",), Check("a", Go(("a",), shared), shared)))).splitlines() == [
        "a policy with 2 checks",
        "go x, y, then check a",
        "  if open: go a, then check b [1]",
        "    if open: go b, then stop",
        "    if blocked: stop",
        "  if blocked: check b, as at [1]",
    ]
    assert str(Stop()).endswith("\nstop")


def test_a_deep_policy_with_countless_branches_stays_short():
    policy = Stop()
    for level in range(5000):
        policy = Check(f"e{level}", Go(("a",) * 20, policy), policy)
    assert "5,000 checks" in str(policy)
    assert len(rows(policy)) <= 41
    assert str(policy).splitlines()[-1].startswith("  if blocked: check e4998, as at")
    assert len(policy._repr_html_()) < 10_000


def test_a_pyomo_model_shows_its_mathematics_and_a_users_parts():
    formulation = snowbound.formulate("six-villages", "mip")
    model = formulation.model
    model.spare = pyo.Var(range(3), domain=pyo.Binary)
    model.mine = pyo.Constraint(range(3), rule=lambda model, i: model.spare[i] <= model.visit["a"])
    model.mine[0].deactivate()
    assert_shown(formulation, "spare binary 3", "mine inequality 2", "cost minimised 1")


def test_a_cp_sat_model_shows_a_users_parts_and_is_not_changed():
    formulation = snowbound.formulate("six-villages", "cp-sat")
    assert ["visit", "binary"] in [row[:2] for row in html_rows(formulation)]
    assert formulation.changes() == (False, False)
    spares = [formulation.model.new_int_var(0, 5, f"spare[{i}]") for i in range(3)]
    for i in range(2):
        formulation.model.add_all_different(spares[i:]).with_name(f"mine({i})")
    assert_shown(formulation, "spare integer 3", "mine all_diff 2")


@pytest.mark.parametrize(
    ("instance", "method"), [("rounds", "mip"), ("rescue", "mip"), (None, "decision-tree")]
)
def test_the_mathematics_is_found_in_the_class_or_its_module(instance, method):
    roads = nx.Graph([("s", "t", {"length": 1, "p_open": 0.5})])
    formulation = snowbound.formulate(instance or snowbound.CanadianTraveler(roads, "s", "t"), method)
    assert "minimise " in str(formulation)
    assert "minimise " in formulation._repr_html_()
    assert ">>>" not in str(formulation)


def test_names_are_only_text():
    formulation = snowbound.formulate("six-villages", "cp-sat")
    formulation.model.new_bool_var(MARKUP)
    duals = Duals(
        "lp", 1, moats=(Moat(frozenset([MARKUP]), 1, {MARKUP: 1}),), quota_price=1, quota_unit="length"
    )
    for subject in (formulation, duals, Check(MARKUP, Go((MARKUP,), Stop()), Stop())):
        page = subject._repr_html_()
        assert "&lt;b&gt;" in page
        assert not any(raw in page for raw in ("<b>", "$x$", "\x1b"))
        assert "\x1b" not in str(subject)
