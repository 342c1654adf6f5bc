"""The instance that is left after a search has found nothing."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import SMALLEST
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch
from snowbound.problems.problem import Problem, by_index
from snowbound.problems.set_functions import Probability
from snowbound.problems.team import TeamSearch
from snowbound.runner.sortie_looks import Looks, Searched
from snowbound.runner.sortie_tracks import unseen_shares

Given = TypeVar("Given")
log = logging.getLogger("snowbound.runner")


def after_search(problem: Problem, *searched: Searched, conditional: bool = False) -> Problem:
    """The instance for the next sortie, after looks that found nothing. A note says what they covered.

    In `team-search` each p(v) becomes p(v) × (1 − detection(v)) ^ looks(v), and the team sets out afresh from
    its starts. `gsp` and `multi-gsp` are always conditioned on the failure, and start where the last walk
    ended.

    Parameters
    ----------
    problem
        A `team-search`, `gsp` or `multi-gsp` instance, as it was before these looks.
    *searched
        Each is a `Result`, its `to_dict()`, a walk, a list of walks, or a file of one of those or of GPX or
        GeoJSON tracks. On a map a track sees what is within half a sweep width of it, and on a road network
        the vertices within 20 m.
    conditional
        For `team-search`, divide by the chance of the failure, so that `p_success` is the chance given that.
        By default the chances of successive sorties add up. The best plan is the same either way.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("base", "mill", 2), ("base", "farm", 5)])
    >>> chances, team = {"mill": 0.5, "farm": 0.5}, [sb.Searcher(5)]
    >>> problem = sb.TeamSearch(roads, "base", chances, searchers=team, detection=0.8)
    >>> sb.after_search(problem, ["base", "mill"]).probabilities["mill"]
    Fraction(1, 10)
    >>> sb.after_search(sb.GraphSearch(roads, "base", chances), ["base", "mill"]).start
    'mill'
    """
    if not isinstance(problem, TeamSearch | GraphSearch | MultiTargetSearch):
        what = problem.kind if isinstance(problem, Problem) else f"a {type(problem).__name__}"
        raise InputError(
            f"searched: it applies to an instance of team-search, gsp or multi-gsp, not to {what}"
        )
    if problem.constraints:
        raise InputError(
            "searched: constraints speak of the whole walk; drop them, and add those that remain"
        )
    if not searched:
        raise InputError("searched: there are no looks; give a result, walks or a track")
    looks = Looks(problem)
    for each in searched:
        looks.add(each)
    return (
        _next_sortie(problem, looks, conditional)
        if isinstance(problem, TeamSearch)
        else _rest(problem, looks)
    )


def read_searched(
    read: Callable[[Given, ReadOptions], Problem], source: Given, options: ReadOptions
) -> Problem:
    """What `read` gives, after the looks of the option `searched`."""
    problem, files = read(source, replace(options, searched=None)), options.searched
    if not files:
        return problem
    return after_search(problem, *(files if isinstance(files, list | tuple) else [files]))


def _next_sortie(problem: TeamSearch, looks: Looks, conditional: bool) -> TeamSearch:
    counts = Counter(vertex for walk in looks.walks for vertex in walk)
    shares = unseen_shares(problem, looks.raster, looks.routes) if looks.raster and looks.routes else {}
    for vertex, count in counts.items():
        shares[vertex] = shares.get(vertex, 1) * (1 - problem.detection_at(vertex)) ** count
    left, found = dict(problem.worth), Fraction(0)
    for vertex in shares.keys() & left.keys():
        found += left[vertex] * (1 - shares[vertex])
        left[vertex] *= shares[vertex]
    is_scored = problem.probabilities is None
    if is_scored:
        if conditional:
            raise InputError("conditional: weights are no probabilities; leave it out")
        log.warning("searched: the looks so far collected %.6g of %.6g", found, problem.total)
    elif conditional:
        _note_failure(found)
        left = {vertex: chance / (1 - found) for vertex, chance in left.items()}
    else:
        log.warning(
            "searched: the looks so far had a %.1f%% chance of a find, and %.1f%% is left. Chances are not "
            "conditioned on that failure, so the next sortie's adds to it",
            100 * found,
            100 * (problem.total - found),
        )
    # Hundreds of looks at one spot would leave less than an instance can hold.
    named = {problem.network.vertices[v]: worth * (worth >= SMALLEST) for v, worth in left.items()}
    return TeamSearch(
        problem.network,
        problem.start,
        None if is_scored else named,
        weights=named if is_scored else None,
        searchers=problem.searchers,
        detection=problem.detection,
        name=problem.name,
        raster=problem.raster,
    )


def _rest(problem: GraphSearch | MultiTargetSearch, looks: Looks) -> GraphSearch | MultiTargetSearch:
    network, seen = problem.network, {vertex for walk in looks.walks for vertex in walk}
    start = network.vertices[looks.walks[-1][-1]]
    chances = by_index(network, problem.probabilities or {}, "probabilities")
    tried = [chance for vertex, chance in chances.items() if vertex in seen]
    left = {network.vertices[vertex]: chance for vertex, chance in chances.items() if vertex not in seen}
    where = f", and the search goes on from {start!r}"
    if isinstance(problem, GraphSearch):
        _note_failure(found := sum(tried, Fraction(0)), where)
        return GraphSearch(network, start, {v: p / (1 - found) for v, p in left.items()}, name=problem.name)
    if problem.scenarios is None:
        _note_failure(Probability(dict(enumerate(tried)))(range(len(tried))), where)
        return MultiTargetSearch(network, start, left, on_failure=problem.on_failure, name=problem.name)
    possible = [(chance, targets) for chance, targets in problem.scenarios if seen.isdisjoint(targets)]
    failure = sum((chance for chance, _ in possible), Fraction(0))
    _note_failure(1 - failure, where)
    scenarios = [(chance / failure, network.names(sorted(targets))) for chance, targets in possible]
    return MultiTargetSearch(
        network, start, scenarios=scenarios, on_failure=problem.on_failure, name=problem.name
    )


def _note_failure(found: Fraction, more: str = "") -> None:
    if found == 1:
        raise InputError(
            "searched: these looks were sure to find the target, so nothing is left to plan; "
            "give only the part that was walked, or revise the probabilities"
        )
    log.warning(
        "searched: the looks so far had a %.1f%% chance of a find. "
        "Chances are now conditioned on that failure%s",
        100 * found,
        more,
    )
