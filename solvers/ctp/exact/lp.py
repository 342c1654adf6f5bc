"""`lp`: the decision tree's relaxation, whose duals are costs-to-go."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.ctp.decision_tree import DecisionTree
from snowbound.problems.duals import Duals, StateDual
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.states import State, TooManyStates
from snowbound.solvers.ctp.exact.decision_tree import (
    MOST_MOVES,
    open_space,
    pruned_to_the_optimum,
    whole_model,
)
from snowbound.solvers.models import solve_relaxation
from snowbound.solvers.row_duals import by_name
from snowbound.solvers.run import Run

_SHOWN_WHOLE = 900


def lp(problem: CanadianTraveler, run: Run) -> None:
    space = open_space(problem, run)
    run.restricted = run.options.max_walk is not None
    must_be_whole = run.restricted or run.options.unreduced
    try:
        tree = whole_model(space, run.options, MOST_MOVES if must_be_whole else _SHOWN_WHOLE)
    except TooManyStates:
        if must_be_whole:
            raise
        tree = DecisionTree(space, pruned_to_the_optimum(space, run).moves, None)
        run.details["pruned"] = True
    # `one_move` implies take ≤ 1. As a bound of its own it could take a share of the duals.
    for take in tree.model.take.values():
        take.domain, take.bounds = pyo.Reals, (0, 2)
    solved = solve_relaxation(tree, run)
    if solved is None:
        run.infeasible = run.restricted
        return
    audit, duals = solved
    to_go = _costs_to_go(tree, duals, audit.reduced_costs)
    states = [
        StateDual(
            info.vertex,
            info.knowledge,
            float(info.probability),
            sum(tree.model.take[index].value or 0.0 for index in tree.choices[state]),
            to_go[state],
        )
        for state, info in zip(tree.number, tree.states, strict=True)
    ]
    rows = by_name({**duals, **{tree.model.one_move[i]: to_go[state] for state, i in tree.number.items()}})
    run.duals = Duals(
        "lp",
        audit.dual_value,
        audit.primal_value,
        audit.slackness_violation,
        states=tuple(states),
        constraints=rows,
    )
    run.prove_float(audit.dual_value)


def _costs_to_go(
    tree: DecisionTree, duals: Mapping[Any, float], reduced_costs: Mapping[int, float]
) -> dict[State, float]:
    """The greatest optimal duals. A solver may return less for a state that its solution never enters."""
    model, rise = tree.model, dict[State, float]()
    for state in reversed(tree.number):
        rise[state] = min(
            reduced_costs[id(model.take[index])] + sum(rise[after] for after in tree.space.outcomes(move))
            for index, move in tree.choices[state].items()
        )
    return {state: duals.get(model.one_move[i], 0.0) + rise[state] for state, i in tree.number.items()}
