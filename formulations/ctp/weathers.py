"""The parts that both models offer for each realisation k, from which measures of risk are built.

walk_length[k]  the length walked, to the goal or until it is known that there is no route
probability[k]  the chance of k
has_route[k]    whether the goal can be reached. If not, and failure is free, `cost` leaves the walk out
blocked[k]      the ids of the blocked edges
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import pyomo.environ as pyo

from snowbound.problems.errors import InputError
from snowbound.problems.traveler.beliefs import bits
from snowbound.problems.traveler.ctp import CanadianTraveler

_MOST_WEATHERS = 1 << 17


class _Builders(dict[str, Callable[[Any], Any]]):
    """A clone of the model shares them, and a pickle goes without: they hold the whole formulation."""

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ()


class _Model(pyo.ConcreteModel):  # type: ignore[misc]
    """A part is built when it is first used, so until then its name is free for a user's own."""

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_builders", ()):
            return super().__getattr__(name)
        self.add_component(name, self._builders[name](self))
        return self.component(name)


def traveler_model(name: str, problem: CanadianTraveler, walks: Callable[[Any], list[Any]]) -> Any:
    """An empty model. `walks(model)` gives the length walked in each of the listed realisations."""
    weather, ids = problem.weather, problem.network.edge_ids

    def labels() -> list[int]:
        if weather.count > _MOST_WEATHERS:
            raise InputError(f"model: {weather.count:,} weathers are too many to list; use scenarios")
        return list(weather.labels)

    def data(of: Callable[..., object], model: Any) -> Any:
        values = {k: of(*listed) for k, listed in zip(labels(), weather.listed(), strict=True)}
        return pyo.Param(list(values), initialize=values, within=pyo.Any)

    def walk_length(model: Any) -> Any:
        lengths = dict(zip(labels(), walks(model), strict=True))
        return pyo.Expression(list(lengths), initialize=lengths)

    model = _Model(name)
    model._builders = _Builders(
        walk_length=walk_length,
        probability=partial(data, lambda chance, _: float(chance)),
        has_route=partial(data, lambda _, blocked: problem.has_route(blocked)),
        blocked=partial(data, lambda _, blocked: tuple(ids[edge] for edge in bits(blocked))),
    )
    return model
