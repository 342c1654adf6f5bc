"""An uncertainty model that the package has never met."""

import math
from fractions import Fraction
from itertools import combinations

import pytest

import snowbound as sb
from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import Belief, Weather
from snowbound.solvers.ctp.exact import scenario_sets

ROADS = sb.Network.from_edges(
    [("s", "a", 1), ("a", "t", 2), ("s", "b", 2), ("b", "t", 2), ("a", "b", 1), ("s", "t", 9)]
)
CUTS = list(combinations(range(6), 3))


class ThreeBlocked(Weather):
    """Three of the six edges are blocked, any three as likely as any other."""

    prior = Belief(0, 0, Fraction(1))
    count = math.comb(6, 3)

    def listed(self):
        return [(Fraction(1, self.count), sum(1 << edge for edge in cut)) for cut in CUTS]

    def observe(self, belief, edge, is_open):
        after = Belief(belief.open | is_open << edge, belief.blocked | (not is_open) << edge, belief.chance)
        share = 0 if after.open & after.blocked else sum(share for share, _ in self.possible(after))
        if not share:
            return None
        left = [blocked for _, blocked in self.possible(after)]
        return Belief(
            sum(1 << e for e in range(6) if not any(blocked >> e & 1 for blocked in left)),
            sum(1 << e for e in range(6) if all(blocked >> e & 1 for blocked in left)),
            Fraction(share, self.denominator),
        )


class Variant(sb.CanadianTraveler):
    def _uncertainty_model(self, chances):
        return ThreeBlocked()


@pytest.mark.parametrize("on_failure", ["free", "paid"])
@pytest.mark.parametrize("method", ["auto", "search", "decision-tree", "optimistic", "uct", "backtrack"])
def test_a_new_model_agrees_with_its_scenarios(method, on_failure):
    scenarios = [(Fraction(1, len(CUTS)), [ROADS.edge_ids[edge] for edge in cut]) for cut in CUTS]
    twin = sb.CanadianTraveler(ROADS, "s", "t", scenarios=scenarios, on_failure=on_failure)
    problem = Variant(ROADS, "s", "t", on_failure=on_failure)
    result = sb.solve(problem, method)
    assert result.exact_value == twin.evaluate(result.policy) == sb.solve(twin, method).exact_value


def test_a_new_model_is_simulated():
    problem = Variant(ROADS, "s", "t")
    sampled = sb.solve(problem, "optimistic", runs=400)
    assert abs(sampled.value - sb.solve(problem, "optimistic").value) < 4 * sampled.std_error


def test_methods_for_one_kind_of_model_decline_another():
    problem = Variant(ROADS, "s", "t")
    assert scenario_sets.obstacle(problem) == "it needs scenarios; use search"
    with pytest.raises((NotApplicable, sb.InputError), match="needs scenarios; use decision-tree"):
        sb.formulate(problem, "staged")
