"""Following a Canadian traveler's policy one edge at a time, and saving it."""

from collections import deque
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Literal, TypeAlias

from snowbound.formats.documents.policies import write_policy
from snowbound.formats.files import naming
from snowbound.problems.errors import InputError
from snowbound.problems.network import Edge, Vertex
from snowbound.problems.problem import Problem
from snowbound.problems.traveler.beliefs import Belief
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Planner, Travel, TreePlanner
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.runner.result import Result
from snowbound.runner.solutions import saved_policy
from snowbound.runner.solving import Source, as_problem
from snowbound.solvers.ctp.planners.compiled import Compilable

Followable: TypeAlias = Result | Policy | Planner


class Follower:
    """One journey. At each vertex, tell `observe` which of `edges` are blocked, and do as it says.

    Parameters
    ----------
    planner
        What decides each move. `follow` makes a follower from a result or a policy tree too.
    replan
        As in `follow`.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("home", "work", 1), ("home", "inn", 2), ("inn", "work", 2)])
    >>> problem = sb.CanadianTraveler(roads, "home", "work", p_open={("home", "work"): 0.5})
    >>> follower = sb.follow(sb.solve(problem))
    >>> follower.observe(blocked=[]).v, follower.observe()
    ('work', 'arrived')
    """

    def __init__(self, planner: Planner, replan: bool = False) -> None:
        self.problem, self._may_replan = planner.problem, replan
        self.walked = Fraction(0)
        self._at = self.problem.origin
        self._set_out(planner)

    def _set_out(self, planner: Planner) -> None:
        self._is_compiled = False
        if isinstance(planner, Compilable) and planner.is_compiled:
            planner.prepare()
            self._is_compiled = True
        self._planner, self._planned = planner, planner.outset()
        self._observed = planner.problem.weather.prior
        self._ahead: deque[int] = deque()

    def __repr__(self) -> str:
        return f"<Follower at {self.at!r}, {float(self.walked):g} walked>"

    @property
    def at(self) -> Vertex:
        return self.problem.network.vertices[self._at]

    @property
    def edges(self) -> tuple[Edge, ...]:
        """The edges that are seen from here. Each has this vertex as `u`, unless it is one-way to here."""
        return tuple(map(self._from_here, self.problem.network.incident[self._at]))

    def _from_here(self, edge: int) -> Edge:
        network = self.problem.network
        (tail, head), there = network.ends[edge], network.lengths[edge]
        name, back = network.edge_ids[edge], network.reverse_lengths.get(edge)
        if self._at == tail or network.one_way[edge]:
            return Edge(
                network.vertices[tail], network.vertices[head], there, name, network.one_way[edge], back
            )
        if back is None:
            return Edge(self.at, network.vertices[tail], there, name)
        return Edge(self.at, network.vertices[tail], back, name, reverse_length=there)

    def observe(self, blocked: Iterable[object] = ()) -> Edge | Literal["arrived", "no route", "give up"]:
        """The next edge, given that these edges here are blocked and the others here are open.

        Name an edge by its id, by its two ends, or as one of `edges`. The follower then takes it that
        the traveler walks to the returned edge's `v`. After an error it is as it was. Where the instance
        has `give_up`, a journey that does not arrive ends with "give up", and otherwise with "no route".
        """
        if self._at == self.problem.destination:
            return "arrived"
        observed, surprises = self._taking_in(blocked)
        if surprises:
            from snowbound.runner.replanning import remaining, successor

            if (rest := remaining(self._planner.problem, self._at, observed, surprises)) is None:
                return self._ending
            self._set_out(successor(self._planner, rest))
            return self.observe(blocked=self._blocked_here(observed, surprises))
        planner, now, ahead = self._planner, self._planned, self._ahead
        may_miss_it = planner.problem.give_up is None and not self._is_compiled
        if may_miss_it and not planner.problem.may_have_route(observed):
            self._observed = observed
            return self._ending
        while not ahead:
            action = planner.act(now)
            if action is None:
                self._observed, self._planned = observed, now
                return self._ending
            if isinstance(action, Travel):
                now, ahead = planner.after_travel(now, action), deque(action.edges)
            else:
                now = planner.after_reading(now, action, bool(observed.open >> action.edge & 1)) or now
        edge = ahead.popleft()
        step = self._from_here(edge)
        self._observed, self._planned, self._ahead = observed, now, ahead
        self._at, self.walked = (
            self.problem.network.other_end(edge, self._at),
            self.walked + Fraction(step.length),
        )
        return step

    @property
    def _ending(self) -> Literal["no route", "give up"]:
        return "no route" if self.problem.give_up is None else "give up"

    def _blocked_here(self, observed: Belief, surprises: dict[int, bool]) -> list[str]:
        network = self.problem.network
        here = network.incident[self._at]
        return [network.edge_ids[e] for e in here if not surprises.get(e, observed.open >> e & 1)]

    def _taking_in(self, blocked: Iterable[object]) -> tuple[Belief, dict[int, bool]]:
        """The belief after a report, and whether each edge that it cannot take in is open."""
        network, weather, where = self.problem.network, self._planner.problem.weather, f"at {self.at!r}"
        if isinstance(blocked, str | Edge) or not isinstance(blocked, Iterable):
            raise InputError(f"{where}: {blocked!r:.40} is not a list of blocked edges; put it in brackets")
        closed = {network.edge_index(e.id if isinstance(e, Edge) else e, where) for e in blocked}
        if elsewhere := sorted(closed - set(network.incident[self._at])):
            label = network.edge_label(elsewhere[0])
            raise InputError(f"{where}: {label!r} cannot be seen from here; report only this vertex's edges")
        belief, surprises = self._observed, {}
        for edge in network.incident[self._at]:
            if (after := weather.observe(belief, edge, edge not in closed)) is not None:
                belief = after
            elif self._may_replan:
                surprises[edge] = edge not in closed
            else:
                raise InputError(f"{where}: {self._impossible(edge, edge not in closed)}")
        return belief, surprises

    def _impossible(self, edge: int, is_open: bool) -> str:
        sight = f"{self.problem.network.edge_label(edge)!r} is {'open' if is_open else 'blocked'}"
        if self.problem.scenarios is not None:
            why = "no scenario allows that beside all else that has been seen"
        elif self.problem.uncertain >> edge & 1:
            why = "it was seen otherwise before, and an edge keeps its state"
        else:
            why = f"its p_open is {int(not is_open)}"
        return f"the report says that {sight}, but {why}; check the report, or follow with replan=True"


def _traveler(instance: Problem | Source) -> CanadianTraveler:
    problem = as_problem(instance)
    if not isinstance(problem, CanadianTraveler):
        raise InputError(f"{problem.name}: only ctp has policies, and this is {problem.kind}; use its walk")
    return problem


def _checked(
    policy: Followable, instance: Problem | Source | None
) -> tuple[CanadianTraveler, Policy | Planner]:
    if isinstance(policy, Result | Planner):
        problem = _traveler(policy.problem)
        if instance is not None and instance is not problem:
            raise InputError("instance: a result or a planner has its own; leave this one out")
        if isinstance(policy, Planner):
            return problem, policy
        if policy.policy is None:
            raise InputError(f"result: {policy.method} gave no policy ({policy.status}); try another method")
        return problem, policy.policy
    if not isinstance(policy, Go | Check | Stop):
        raise InputError(f"policy: {policy!r:.40} is not one; pass a result, or what load_policy returns")
    if instance is None:
        raise InputError("instance: a policy tree does not know its own; pass it as well")
    problem = _traveler(instance)
    problem.assess(policy)
    return problem, policy


def follow(policy: Followable, instance: Problem | Source | None = None, *, replan: bool = False) -> Follower:
    """Begin a journey by a result's policy, by a planner, or by a policy tree on `instance`.

    Parameters
    ----------
    policy
        A result, a planner, or a policy tree.
    instance
        Needed for a policy tree alone, which does not know its own.
    replan
        Believe a report that the instance rules out, and plan anew from there. Otherwise it is an error.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("home", "work", 1), ("home", "inn", 2), ("inn", "work", 2)])
    >>> problem = sb.CanadianTraveler(roads, "home", "work", p_open={("home", "work"): 0.5})
    >>> sb.follow(sb.solve(problem)).observe(blocked=[("home", "work")]).v
    'inn'
    """
    problem, checked = _checked(policy, instance)
    return Follower(checked if isinstance(checked, Planner) else TreePlanner(problem, checked), replan)


def save_policy(policy: Followable, path: Source, instance: Problem | Source | None = None) -> None:
    """Write a result's policy, a planner, or a policy tree on `instance`, as JSON.

    Parameters
    ----------
    policy
        A result, a planner, or a policy tree.
    path
        The file to write.
    instance
        Needed for a policy tree alone, which does not know its own.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.save_policy(sb.solve("snowstorm", "optimistic"), "policy.json")
    """
    write_policy(*_checked(policy, instance), Path(path))


def load_policy(path: Source, instance: Problem | Source) -> Policy | Planner:
    """Read a policy back. It is refused unless it was saved for this instance and obeys its rules.

    Parameters
    ----------
    path
        A file from `save_policy`.
    instance
        The problem, its file or a bundled example's name.

    Examples
    --------
    >>> import snowbound as sb
    >>> result = sb.solve("snowstorm", "optimistic")
    >>> sb.save_policy(result, "policy.json")
    >>> result.problem.evaluate(sb.load_policy("policy.json", "snowstorm")) == result.exact_value
    True
    """
    problem = _traveler(instance)
    policy = saved_policy(problem, Path(path))
    if not isinstance(policy, Planner):
        with naming(Path(path)):
            problem.assess(policy)
    return policy
