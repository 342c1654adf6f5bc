"""The traveler's states and moves, and every rule by which states are merged or moves left out.

A state is a place, the links known to be open, and those still unknown. All others count as blocked. Its cost
is the least expected cost from there on. States are merged by *forgetting* links, that is, by blocking them.
This never raises the cost if any policy can be imitated without those links, by a walk that is no longer in
any realisation: the imitator tosses coins for what they would have shown. Each rule says how that is done.

The rules assume two-way roads, independent edges, and a traveler who goes on while there may be a route.
"""

from functools import lru_cache
from typing import NamedTuple

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.beliefs.skeleton import GOAL, Skeleton
from snowbound.problems.traveler.beliefs import IndependentWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler

MOST_UNCERTAIN = 62
_CACHED = 200_000


class State(NamedTuple):
    at: int
    open: int
    unknown: int


class Move(NamedTuple):
    """A shortest known way to `target`. `floor` is a lower bound on its `cost` and all that follows."""

    target: int
    cost: int
    floor: int


FINISHED = State(GOAL, 0, 0)
"""The goal is reached, or out of reach."""


def broken_premise(problem: CanadianTraveler) -> str | None:
    if not isinstance(problem.weather, IndependentWeather):
        return "the edges are not independent"
    if not problem.network.is_symmetric:
        return "some roads are one-way, or longer one way"
    if problem.give_up is not None:
        return "the traveler may give up"
    if problem.uncertain.bit_count() > MOST_UNCERTAIN:
        return f"more than {MOST_UNCERTAIN} edges are uncertain"
    return None


class Rules:
    """Costs are whole multiples of `unit`. Ask `broken_premise` first."""

    def __init__(self, problem: CanadianTraveler, allowance: Allowance) -> None:
        self.skeleton = skeleton = Skeleton(problem, allowance)
        self.unit = problem.network.unit / skeleton.certain
        self._is_free = problem.on_failure == "free"
        self._needed = lru_cache(_CACHED)(self._on_shortest_paths)
        self.root = self._merged(skeleton.start, 0, (1 << len(skeleton.links)) - 1)

    def floor(self, state: State) -> int:
        """Where there is a route, no walk beats the shortest possible. It is exact if nothing is unknown."""
        skeleton = self.skeleton
        return skeleton.chance_of_route(*state) * skeleton.to_goal(state.open | state.unknown)[state.at]

    def in_sight(self, state: State) -> int:
        """The unknown links at the traveler's place. They are read, in any order, before the next move."""
        return state.unknown & self.skeleton.touching[state.at]

    def sights(self, state: State, link: int) -> tuple[State, State]:
        """The states after a link is seen to be open, and to be blocked."""
        at, is_open, unknown = state.at, state.open, state.unknown ^ 1 << link
        return self._merged(at, is_open | 1 << link, unknown), self._merged(at, is_open, unknown)

    def moves(self, state: State) -> list[Move]:
        """With nothing in sight, a policy walks known links to the goal or to a place that shows something.

        A place no nearer than the goal is no better than the goal. Nor is a place any better than a strictly
        nearer one that lies on the way and shows something, since the traveler can go on from there.
        """
        skeleton = self.skeleton
        known, ahead = skeleton.between(state.open), skeleton.to_goal(state.open | state.unknown)
        way, route = known[state.at], skeleton.chance_of_route(*state)
        paying = route if self._is_free else skeleton.certain
        showing = [p for p in skeleton.places if skeleton.touching[p] & state.unknown and way[p] < way[GOAL]]
        targets = [GOAL] * (way[GOAL] < skeleton.far) + [
            target
            for target in showing
            if not any(way[p] < way[target] and way[p] + known[p][target] <= way[target] for p in showing)
        ]
        return [Move(t, paying * way[t], paying * way[t] + route * ahead[t]) for t in targets]

    def after(self, state: State, target: int) -> State:
        return self._merged(target, state.open, state.unknown)

    def _merged(self, at: int, is_open: int, unknown: int) -> State:
        skeleton = self.skeleton
        ahead = skeleton.to_goal(is_open | unknown)
        if at == GOAL or ahead[at] == skeleton.far:
            return FINISHED
        known = skeleton.between(is_open)
        home = known[GOAL]
        if home[at] == ahead[at]:  # no route can be shorter than the one that is known
            unknown = 0
        for link in bits(unknown):
            u, v, length = skeleton.links[link]
            # In place of crossing it, take a known way round that is no longer;
            # or go to the goal by a known way that no route across it can beat.
            if known[u][v] <= length or (home[u] <= length + ahead[v] and home[v] <= length + ahead[u]):
                unknown ^= 1 << link
        unknown &= self._without_dead_ends(at, is_open | unknown)
        way, stops = known[at], 1 << at | 1 << GOAL
        for place, links in enumerate(skeleton.touching):
            if links & unknown and way[place] < skeleton.far:
                stops |= 1 << place
        return State(at, self._needed(is_open, stops), unknown)

    def _without_dead_ends(self, at: int, links: int) -> int:
        """A place with one link shows nothing new and leads only back: stay, in place of going there."""
        touching, has_sure, before = self.skeleton.touching, self.skeleton.has_sure, -1
        while links != before:
            before = links
            for place, around in enumerate(touching):
                if (links & around).bit_count() == 1 and place not in (at, GOAL) and not has_sure[place]:
                    links &= ~around
        return links

    def _on_shortest_paths(self, is_open: int, stops: int) -> int:
        """The open links that a shortest known way between two stops uses.

        The stops are the traveler's place, the goal, and the ends of unknown links that known ways lead to.
        Links are read only where the traveler is, and this rule keeps whole ways, so every open link is
        joined to the traveler's place. A walk thus uses them only between two stops, where shortest ways do.
        """
        known, places, needed = self.skeleton.between(is_open), list(bits(stops)), 0
        for link in bits(is_open):
            u, v, length = self.skeleton.links[link]
            from_u, from_v = known[u], known[v]
            for first in places:
                if (there := from_u[first] + length) == from_v[first]:
                    way = known[first]
                    if any(there + from_v[last] == way[last] < self.skeleton.far for last in places):
                        needed |= 1 << link
                        break
        return needed
