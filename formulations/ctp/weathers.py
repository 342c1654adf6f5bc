"""The parts that both models offer for each realisation k, from which measures of risk are built.

walk_length[k]  the length walked, to the goal or until the journey is given up
gives_up[k]     with `give_up`: 1 if the journey is given up, and 0 if it reaches the goal
probability[k]  the chance of k
has_route[k]    whether the goal can be reached. If not, and failure is free, `cost` leaves the walk out
blocked[k]      the ids of the blocked edges
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Self, TypeAlias

import pyomo.environ as pyo

from snowbound.problems.errors import InputError
from snowbound.problems.traveler.beliefs import bits
from snowbound.problems.traveler.ctp import CanadianTraveler

_MOST_WEATHERS = 1 << 17
ByWeather: TypeAlias = Callable[[Any], list[Any]]
"""Given the model, an expression for each of the listed realisations."""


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


def traveler_model(name: str, problem: CanadianTraveler, walks: ByWeather, gives_up: ByWeather) -> Any:
    """An empty model. `walks` gives the length walked, and `gives_up` whether it ends short of the goal."""
    weather, ids = problem.weather, problem.network.edge_ids

    def labels() -> list[int]:
        if weather.count > _MOST_WEATHERS:
            raise InputError(f"model: {weather.count:,} weathers are too many to list; use scenarios")
        return list(weather.labels)

    def data(of: Callable[..., object], model: Any) -> Any:
        values = {k: of(*listed) for k, listed in zip(labels(), weather.listed(), strict=True)}
        return pyo.Param(list(values), initialize=values, within=pyo.Any)

    def expression(of: ByWeather, model: Any) -> Any:
        terms = dict(zip(labels(), of(model), strict=True))
        return pyo.Expression(list(terms), initialize=terms)

    model = _Model(name)
    model._builders = _Builders(
        walk_length=partial(expression, walks),
        probability=partial(data, lambda chance, _: float(chance)),
        has_route=partial(data, lambda _, blocked: problem.has_route(blocked)),
        blocked=partial(data, lambda _, blocked: tuple(ids[edge] for edge in bits(blocked))),
    )
    if problem.give_up is not None:
        model._builders["gives_up"] = partial(expression, gives_up)
    return model
