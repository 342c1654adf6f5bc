"""The decision-tree model. A state σ is a vertex with what is known there; see `problems.traveler.states`.

    minimise    Σ weight(σ) · length(σ, v) · take[σ, v]                                cost
    subject to  Σ_v take[σ, v] = [the start shows σ] + Σ take of the moves into σ     one_move[σ]
                Σ over the σ of realisation ω of length(σ, v) · take[σ, v] ≤ cap       cap[ω]
                take[σ, v] ∈ {0, 1}

With `give_up`, take[σ, the vertex of σ] ends the journey, and costs weight(σ) · give_up.
Non-anticipativity needs no rows: realisations that look alike so far share a state, and so its move.
Without `cap` the LP is integral, and the duals of `one_move` are costs-to-go.
`walk_length[ω]`, `probability[ω]`, `has_route[ω]` and `blocked[ω]` are built when first used.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import pyomo.environ as pyo

from snowbound.formulations.base import PyomoFormulation, key, paced
from snowbound.formulations.ctp.weathers import traveler_model
from snowbound.problems.errors import InputError, NotApplicable
from snowbound.problems.network import Vertex
from snowbound.problems.traveler.policy import Policy
from snowbound.problems.traveler.states import Move, State, StateSpace

_MOST_WEATHER_TESTS = 20_000_000


class StateInfo(NamedTuple):
    vertex: Vertex
    knowledge: str
    probability: Fraction


class MoveInfo(NamedTuple):
    """`edges` are the ids of the edges walked, none for giving up; `probability` is the state's."""

    edges: tuple[str, ...]
    length: Fraction
    probability: Fraction


class _NoMoveError(Exception):
    pass


def every_move(space: StateSpace) -> dict[State, list[Move]]:
    states = list(space.outcomes(space.root))
    moves = {state: space.moves(state) for state in states}
    for state in states:
        for move in moves[state]:
            for after in space.outcomes(move):
                if after not in moves:
                    moves[after] = space.moves(after)
                    states.append(after)
    return moves


class DecisionTree(PyomoFormulation):
    """The model on these moves, whose outcomes must all be among the states. `cap` is in the network's unit.

    States are numbered so that every move leads to later ones. `states` and `moves` describe the indices.
    """

    method = "decision-tree"

    def __init__(self, space: StateSpace, moves: Mapping[State, Sequence[Move]], cap: int | None) -> None:
        self.problem, self.space, self._cap, self.restricted = space.problem, space, cap, cap is not None
        self.number = {state: i for i, state in enumerate(sorted(moves, key=lambda state: state.knowledge))}
        names = self.problem.network.vertices
        self.choices = {
            state: {(i, key(names[m.target])): m for m in moves[state]} for state, i in self.number.items()
        }
        self.model = model = traveler_model(
            "decision_tree", space.problem, self._walk_lengths, self._gives_up
        )
        model.states = pyo.Set(initialize=range(len(moves)))
        model.moves = pyo.Set(dimen=2, initialize=[index for own in self.choices.values() for index in own])
        model.take = pyo.Var(model.moves, domain=pyo.Binary)
        self._first, self._entering = set(space.outcomes(space.root)), self._moves_into_states()

        model.cost = pyo.Objective(expr=self._cost())
        model.one_move = pyo.Constraint(model.states)
        for state, i in self.number.items():
            space.check()
            model.one_move[i] = self._one_move(state)
        if cap is not None:
            self._add_cap(cap)

    def _cost(self) -> Any:
        take, value = self.model.take, self.space.value
        return sum(
            float(value(move.cost)) * take[index]
            for own in paced(self.choices.values(), self.space.check)
            for index, move in own.items()
        )

    def _one_move(self, state: State) -> Any:
        leaving = sum(self.model.take[index] for index in self.choices[state])
        return leaving - sum(self._entering[state]) == int(state in self._first)

    @property
    def _has_many_weathers(self) -> bool:
        return self.space.problem.weather.count * len(self.number) > _MOST_WEATHER_TESTS

    def _by_weather(self, terms: Sequence[Any]) -> Iterator[Any]:
        """For each weather, the sum of the terms of the states that it allows. Each state has one."""
        tests = [(state.belief.open | state.belief.blocked, state.belief.blocked) for state in self.choices]
        for _, blocked in self.space.problem.weather.listed():
            self.space.check()
            yield sum(
                term for (known, closed), term in zip(tests, terms, strict=True) if blocked & known == closed
            )

    def _walk_lengths(self, model: Any) -> list[Any]:
        unit = self.problem.network.unit
        moved = [
            sum(float(move.length * unit) * model.take[index] for index, move in own.items())
            for own in self.choices.values()
        ]
        return self._part_by_weather("walk_length", moved)

    def _gives_up(self, model: Any) -> list[Any]:
        stays = [
            sum(model.take[index] for index, move in own.items() if move.target == state.at)
            for state, own in self.choices.items()
        ]
        return self._part_by_weather("gives_up", stays)

    def _part_by_weather(self, name: str, terms: Sequence[Any]) -> list[Any]:
        if self._has_many_weathers:
            raise InputError(f"{name}: there are too many weathers to list for each state; use scenarios")
        return list(self._by_weather(terms))

    def _add_cap(self, cap: int) -> None:
        model = self.model
        if self._has_many_weathers:
            raise NotApplicable("a cap needs a row for each weather, and there are too many; use scenarios")
        model.weathers = pyo.Set(initialize=self.space.problem.weather.labels)
        model.cap, model.over_cap = pyo.Constraint(model.weathers), pyo.ConstraintList()
        walks = self._by_weather([self._walk(state, cap) for state in self.choices])
        for label, walked in zip(model.weathers, walks, strict=True):
            if not isinstance(walked, int):  # with no variable in it, the row holds
                model.cap[label] = walked <= 1

    def _walk(self, state: State, cap: int) -> Any:
        """The length of the state's move as a share of the cap, which suits a solver in any unit."""
        shares = {index: min(2, move.length / (cap or 0.5)) for index, move in self.choices[state].items()}
        return sum(share * self.model.take[index] for index, share in shares.items() if share)

    def _moves_into_states(self) -> dict[State, list[Any]]:
        entering: dict[State, list[Any]] = {state: [] for state in self.choices}
        for own in self.choices.values():
            self.space.check()
            for index, move in own.items():
                take = self.model.take[index]
                for state in self.space.outcomes(move):
                    entering[state].append(take)
        return entering

    @cached_property
    def states(self) -> list[StateInfo]:
        names = self.problem.network.vertices
        return [StateInfo(names[s.at], self._knowledge(s), s.belief.chance) for s in self.number]

    @cached_property
    def moves(self) -> dict[tuple[int, str | int], MoveInfo]:
        network = self.problem.network
        return {
            index: MoveInfo(
                tuple(network.edge_ids[edge] for edge in self.space.path(state, move)),
                move.length * network.unit,
                state.belief.chance,
            )
            for state, own in self.choices.items()
            for index, move in own.items()
        }

    def _knowledge(self, state: State) -> str:
        problem = self.space.problem
        return problem.weather.describe(state.belief, problem.network.edge_label)

    def _taken(self) -> dict[State, tuple[int, str | int]]:
        take = self.model.take
        return {state: i for state, own in self.choices.items() for i in own if (take[i].value or 0) > 0.5}

    def _spelled(self) -> Policy | None:
        taken = self._taken()

        def choose(state: State) -> Move:
            if state not in taken:
                raise _NoMoveError
            return self.choices[state][taken[state]]

        try:
            return self.space.policy(choose)
        except _NoMoveError:
            return None

    def _too_long(self) -> list[tuple[int, str | int]]:
        """The moves of a walk that exceeds the cap, as it may within a solver's tolerance."""
        taken = self._taken()
        stack: list[tuple[Move, int, list[tuple[int, str | int]]]] = [(self.space.root, 0, [])]
        while stack and self._cap is not None:
            move, walked, made = stack.pop()
            if walked > self._cap:
                return made
            for state in self.space.outcomes(move):
                if state in taken:
                    after = self.choices[state][taken[state]]
                    stack.append((after, walked + after.length, [*made, taken[state]]))
        return []

    def solution(self) -> Policy | None:
        return None if self._too_long() else self._spelled()

    def separate(self) -> int:
        takes = self.model.take.values()
        whole = all(var.is_integer() and abs((var.value or 0) - 0.5) > 0.5 - 1e-4 for var in takes)
        made = self._too_long() if whole else []
        if made:
            self.model.over_cap.add(sum(self.model.take[index] for index in made) <= len(made) - 1)
        return int(bool(made))

    def magnitude(self) -> float | None:
        return float(self.space.value(self.space.lower))
