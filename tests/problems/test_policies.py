"""Evaluating shared subtrees once must agree with walking every leaf, on valid and on broken policies."""

import random

import pytest
import travelers

import snowbound as sb
from snowbound.problems.traveler.policy import nodes


def by_leaves(problem, policy):
    try:
        leaves = list(problem.endings(policy))
    except sb.InvalidSolution:
        return None
    paid = sum(
        chance * length for chance, length, arrived in leaves if arrived or problem.on_failure == "paid"
    )
    return paid, max(leaf.length for leaf in leaves)


def with_one_node_replaced(policy, rng):
    listed = nodes(policy)
    victim, made = rng.choice(listed), {}
    for node in listed:
        if node is victim:
            made[id(node)] = rng.choice([sb.Stop(), rng.choice(listed), getattr(node, "if_open", node)])
        elif isinstance(node, sb.Check):
            made[id(node)] = sb.Check(node.edge, made[id(node.if_open)], made[id(node.if_blocked)])
        else:
            made[id(node)] = sb.Go(node.edges, made[id(node.then)]) if isinstance(node, sb.Go) else node
    return made[id(policy)]


@pytest.mark.parametrize("seed", range(12))
def test_shared_evaluation_agrees_with_the_leaves(seed):
    problem = travelers.random_roads(seed, 4 + seed % 4, 5 + seed % 4 * 2, ["free", "paid"][seed % 3 == 0])
    policy, rng = sb.solve(problem, "optimistic").policy, random.Random(seed)
    for candidate in [policy, *(with_one_node_replaced(policy, rng) for _ in range(25))]:
        expected = by_leaves(problem, candidate)
        if expected is None:
            with pytest.raises(sb.InvalidSolution):
                problem.assess(candidate)
        else:
            assessment = problem.assess(candidate)
            assert (assessment.value, assessment.worst_walk) == expected


def test_a_subtree_that_is_valid_in_one_place_is_checked_again_in_another():
    roads = sb.Network.from_edges([("s", "t", 1), ("s", "t", 2)])
    problem = sb.CanadianTraveler(roads, "s", "t", p_open="0.5")
    second = sb.Check("e1", sb.Go(("e1",), sb.Stop()), sb.Stop())
    with pytest.raises(sb.InvalidSolution, match="gives up"):
        problem.assess(sb.Check("e0", second, second))
    first = sb.Go(("e0",), sb.Stop())
    with pytest.raises(sb.InvalidSolution, match="may be blocked"):
        problem.assess(sb.Check("e0", first, first))
