"""From a file's draft and the user's options to a problem."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from snowbound.formats import limits
from snowbound.formats.choice import ONE_OR_MANY, RIVALS, choose_problem
from snowbound.formats.documents.instance_json import PROBLEM_KEYS
from snowbound.formats.draft import Draft
from snowbound.formats.files import log, naming
from snowbound.formats.names import warn_of_lookalikes
from snowbound.formats.options import ReadOptions, flag
from snowbound.formats.roads import RoadFinder, join_directions, warn_of_unjoined
from snowbound.formats.tables import cells, side_tables
from snowbound.formats.tables.edge_lists import VERTICES, UnclearColumn, positions_in
from snowbound.formats.tables.table import Dialect, Table
from snowbound.problems.errors import InputError
from snowbound.problems.network import Edge, Network
from snowbound.problems.numbers import SUM_ROUNDING, whole_spelling
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch, Repairman
from snowbound.problems.problem import Problem
from snowbound.problems.set_functions import Additive, Cardinality
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour
from snowbound.problems.traveler.ctp import CanadianTraveler

_CLASSES: dict[str, Callable[..., Problem]] = {
    "trp": Repairman,
    "gsp": GraphSearch,
    "multi-gsp": MultiTargetSearch,
    "pq-tsp": ProbabilityQuotaTour,
    "quota-tsp": QuotaTour,
    "pc-tsp": PrizeCollectingTour,
    "ctp": CanadianTraveler,
}
_ORDERINGS = ("trp", "gsp", "multi-gsp", ONE_OR_MANY)
# Of each group, a problem needs one: the keys of the JSON format, and the options that give them.
_NEEDS = {
    "gsp": [{"probabilities": "probabilities"}],
    "multi-gsp": [{"probabilities": "probabilities", "scenarios": "scenarios"}],
    "pq-tsp": [{"probabilities": "probabilities"}, {"quota": "quota", "max_length": "max_length"}],
    "quota-tsp": [{"max_missed": "max_missed", "max_length": "max_length"}],
    "pc-tsp": [{"penalty": "penalties"}],
    "ctp": [{"goal": "goal"}],
}


def assemble(draft: Draft, options: ReadOptions, dialect: Dialect, path: Path) -> Problem:
    _choose_names(draft, options.start, path)
    if options.vertices is not None:
        with side_tables.opened(options.vertices, VERTICES, dialect) as table:
            if not isinstance(table, Table):
                raise InputError("--vertices takes a table with a header, such as vertex,x,y")
            if not any(role in table for role in ("x", "longitude", "probability", "penalty")):
                raise InputError(
                    "no column is x, y, lon, lat, probability or penalty; name one with --columns"
                )
            draft.vertex_table = table
    return _Assembly(draft, options, dialect, path).problem()


def _choose_names(draft: Draft, start: object, path: Path) -> None:
    """igraph and Gephi number their nodes, and keep the names beside. The start tells which are meant."""
    if start is None or str(start) in draft.vertices:
        return
    for attribute, names in draft.labels.items():
        if str(start) in names:
            if "" in names or len(set(names)) < len(names):
                vertex = draft.vertices[names.index(str(start))]
                raise InputError(
                    f"--start: not every vertex has a {attribute!r} of its own, "
                    f"so use their ids, here {vertex!r}"
                )
            log.warning("%s: the vertices are called by their %r, as the start is", path, attribute)
            draft.rename(attribute)
            return


class _Assembly:
    def __init__(self, draft: Draft, options: ReadOptions, dialect: Dialect, path: Path) -> None:
        self.draft, self.options, self.dialect, self.path = draft, options, dialect, path
        self.kind = choose_problem(draft, options)
        self.given = options.given()
        self.facts = dict(draft.facts)
        if self.facts.get("problem") != self.kind:
            self._warn_of_closures()
            self.facts.pop("scenarios", None)  # blocked roads are not targets
        for rivals in RIVALS:
            if any(name in self.given for name in rivals):
                self.facts = {key: value for key, value in self.facts.items() if key not in rivals}
        self.has_gaps = draft.matrix is not None and draft.matrix.matrix is None
        if self.has_gaps:
            log.warning(
                "%s: some entries say that there is no connection, so the others are read as the edges "
                "of a graph, on which a walk may pass through any vertex",
                path,
            )
            draft.open_gaps()
        self.network = self._graph() if draft.matrix is None else self._matrix(draft.matrix)
        warn_of_lookalikes(map(str, self.network.vertices), path)

    def _warn_of_closures(self) -> None:
        draft = self.draft
        is_unread = draft.doubt is not None and not isinstance(draft.doubt, UnclearColumn)
        has_storms = "blocked" in (draft.scenario_table or ()) or (
            draft.facts.get("problem") == "ctp" and "scenarios" in draft.facts
        )
        may_close = is_unread or has_storms or any(road.p_open not in (None, 1) for road in draft.roads)
        if may_close and self.kind != "ctp":
            log.warning(
                "%s: roads may be blocked (p_open, p_blocked or scenarios), which %s leaves out, "
                "so every road is open; only ctp uses that",
                *(self.path, self.kind),
            )

    def problem(self) -> Problem:
        facts = self.facts
        self._take_plain_options()
        self._require({"start": "start"})
        self._take_vertex_values()
        self._take_scenarios()
        if self.options.normalise:
            self._normalise()
        if self.kind == ONE_OR_MANY:
            self._count_targets()
        own = {key: facts[key] for key in PROBLEM_KEYS[self.kind] if key in facts}
        if self.kind == "ctp":
            own["p_open"] = self._open_chances()
        for group in _NEEDS.get(self.kind, ()):
            self._require(group)
        name = facts.get("name") or Path(self.path.name.removesuffix(".gz")).stem
        return _CLASSES[self.kind](self.network, facts["start"], name=name, **own)

    def _require(self, group: dict[str, str]) -> None:
        if not any(key in self.facts for key in group):
            keys, flags = " or ".join(map(repr, group)), " or ".join(map(flag, group.values()))
            raise InputError(f"{self.kind} needs {keys}, which the file does not give; pass {flags}")

    def _matrix(self, matrix: Network) -> Network:
        if self.kind == "ctp":
            raise InputError("ctp: a matrix has no edges to block; give a file with edges")
        if self.options.two_way:
            raise InputError("--two-way does not apply to a matrix, which has no streets; leave it out")
        positions = self._positions(self.draft.vertices)
        network = Network(self.draft.vertices, matrix.unit, matrix=matrix.matrix, positions=positions)
        return network.closure() if self.options.closure else network

    def _graph(self) -> Network:
        draft = self.draft
        if self.options.closure and not self.has_gaps:
            raise InputError("--closure does not apply to a graph, whose distances are shortest already")
        self._settle_directions()
        names = draft.names()
        limits.require_at_most(len(names), limits.MAX_VERTICES, "vertices")
        own = {name: draft.originals.get(name, name) for name in names}
        edges = [
            Edge(own[r.u], own[r.v], r.length, r.id or next(iter(r.keyed), r.id), r.one_way)
            for r in draft.roads
        ]
        return Network.from_edges(edges, vertices=own.values(), positions=self._positions(names))

    def _settle_directions(self) -> None:
        draft = self.draft
        two_way = self.options.two_way or (draft.is_undirected and self.kind not in _ORDERINGS)
        if self.kind != "ctp" or "scenarios" in self.given or self._one_chance() is not None:
            draft.doubt = None
            for road in draft.roads:
                road.p_open = None
        is_own_format = "problem" in draft.facts
        if not self.has_gaps and (not is_own_format or two_way or self.kind not in _ORDERINGS):
            draft.roads = join_directions(draft.roads, draft.rows_may_mirror)
        one_way = [road for road in draft.roads if road.one_way]
        if draft.rows_may_mirror and not one_way and not self.options.directed and not two_way:
            anonymous = [road for road in draft.roads if road.id is None and not road.keyed]
            warn_of_unjoined(anonymous, self.path, "pass --directed if each row runs one way")
        if one_way and not two_way and self.kind not in _ORDERINGS:
            road, more = one_way[0], f" (as are {len(one_way) - 1} more)" if len(one_way) > 1 else ""
            raise InputError(
                f"{road.where}: {road.u!r} to {road.v!r} is one-way{more}, "
                f"but in {self.kind} a road runs both ways; pass --two-way to treat all as two-way"
            )
        if two_way:
            if self.kind == "ctp":
                warn_of_unjoined(one_way, self.path, "give them one length if they have one state")
            for road in one_way:
                road.one_way = False

    def _positions(self, names: list[str]) -> dict[str, Any]:
        table, positions = self.draft.vertex_table, self.draft.positions
        if table is None or (positions and self.options.vertices is None):
            return positions
        known = {whole_spelling(name): name for name in names}
        with naming(table.path):
            strays = [name for name in table.filled("vertex") if whole_spelling(name) not in known]
            if len(strays) == len(table.rows):
                raise InputError(f"none of its vertices, such as {strays[0]!r:.40}, is in the network")
            if strays:
                log.warning(
                    "%s: %d vertices are on no edge, the first being %r", table.path, len(strays), strays[0]
                )
            points = ((known.get(whole_spelling(name)), point) for name, point in positions_in(table).items())
            return {name: point for name, point in points if name is not None} or positions

    def _take_plain_options(self) -> None:
        options = self.options
        readers: dict[str, Callable[[Any, str], object]] = {
            "start": self._vertex,
            "goal": self._vertex,
            "quota": side_tables.read_chance,
            "max_length": side_tables.read_amount,
            "max_missed": side_tables.read_amount,
            "on_failure": lambda rule, _: rule,
            "return_to_start": lambda wanted, _: wanted,
        }
        for name, read in readers.items():
            if name in self.given:
                self.facts[name] = read(getattr(options, name), flag(name))

    def _vertex(self, name: object, where: str) -> object:
        if str(name) not in self.network.vertices:  # a keyboard and a file may spell "é" differently
            tidied = {cells.tidy(str(vertex)): vertex for vertex in self.network.vertices}
            name = tidied.get(cells.tidy(str(name)), name)
        return self.network.vertices[self.network.index(name, where)]

    def _take_vertex_values(self) -> None:
        facts = self.facts
        if self.kind in ("pc-tsp", "quota-tsp"):
            weights = self._vertex_values("penalties", "penalty")
            loss = facts.get("loss") if weights is None else Additive(weights)
            facts["missed"] = loss or Cardinality()
            facts.update({} if loss is None else {"penalty": loss})
        elif self.kind not in ("trp", "ctp") and "scenarios" not in self.given:
            chances = self._vertex_values("probabilities", "probability")
            facts.update({} if chances is None else {"probabilities": chances})

    def _vertex_values(self, option: str, role: str) -> dict[Any, Fraction] | None:
        source, network = getattr(self.options, option), self.network
        if source is None:
            source = self.draft.vertex_table
            if source is None or role not in source:
                return None
        elif side_tables.is_number(source):
            read = side_tables.read_chance if role == "probability" else side_tables.read_amount
            value, origin = read(source, flag(option)), network.index(self.facts["start"], "start")
            return {vertex: value for k, vertex in enumerate(network.vertices) if k != origin}
        return side_tables.vertex_values(
            source, role, flag(option), network, self.dialect, self.options.normalise
        )

    def _normalise(self) -> None:
        facts = self.facts
        if self.kind == "gsp" and "probabilities" in facts:
            weights = facts["probabilities"]
            facts["probabilities"] = dict(zip(weights, side_tables.normalised(weights.values()), strict=True))
        elif "scenarios" in facts:
            shares = side_tables.normalised(weight for weight, _ in facts["scenarios"])
            facts["scenarios"] = [(p, each[1]) for p, each in zip(shares, facts["scenarios"], strict=True)]
        elif self.kind != "gsp":
            raise InputError(f"--normalise applies to gsp and to scenarios, and this {self.kind} has none")

    def _count_targets(self) -> None:
        is_one = abs(sum(self.facts["probabilities"].values()) - 1) <= SUM_ROUNDING
        self.kind, other = ("gsp", "multi-gsp") if is_one else ("multi-gsp", "gsp")
        reason = (
            "sum to 1, so there is one target" if is_one else "do not sum to 1, so targets are independent"
        )
        log.warning(
            "%s: the probabilities %s (%s); --problem %s says otherwise",
            self.path,
            reason,
            self.kind,
            other if is_one else f"{other} with --normalise",
        )

    @cached_property
    def _finder(self) -> RoadFinder:
        return RoadFinder(self.draft.roads, self.network)

    def _take_scenarios(self) -> None:
        source: object = self.options.scenarios
        if not any(name in self.given for name in RIVALS[1]):
            source = self.draft.scenario_table
        if source is not None and self.kind in ("ctp", "multi-gsp"):
            self.facts["scenarios"] = side_tables.scenarios(
                source, self.kind, self._finder, self.network, self.dialect, self.options.normalise
            )
        elif self.kind == "ctp" and "scenarios" in self.facts:
            joined = {road.twin_id: road.id for road in self.draft.roads if road.twin_id}
            self.facts["scenarios"] = [
                (chance, [joined.get(edge, edge) for edge in ids]) for chance, ids in self.facts["scenarios"]
            ]

    def _one_chance(self) -> Fraction | None:
        """The chance of being open, if the options give all roads the same."""
        p_open, p_blocked = self.options.p_open, self.options.p_blocked
        if p_open is not None and side_tables.is_number(p_open):
            return side_tables.read_chance(p_open, "--p-open")
        if p_blocked is not None and side_tables.is_number(p_blocked):
            return 1 - side_tables.read_chance(p_blocked, "--p-blocked")
        return None

    def _open_chances(self) -> Fraction | dict[str, Fraction]:
        if doubt := self.draft.doubt:
            if not isinstance(doubt, UnclearColumn) or not {"p_open", "p_blocked"}.intersection(self.given):
                raise doubt
            log.warning("%s: a column is left out: %s", self.path, doubt)
        if (chance := self._one_chance()) is not None:
            return chance
        chances = {k: road.p_open for k, road in enumerate(self.draft.roads) if road.p_open is not None}
        for blocked, source in enumerate((self.options.p_open, self.options.p_blocked)):
            if source is not None:
                chances |= side_tables.road_chances(
                    source, bool(blocked), self._finder, self.network, self.dialect
                )
        is_certain = not chances and "scenarios" not in self.facts
        if is_certain and "goal" in self.facts and self.draft.facts.get("problem") != "ctp":
            log.warning("%s: no road has a p_open or p_blocked, so all are open; see --p-open", self.path)
        return {self.network.edge_ids[edge]: chance for edge, chance in chances.items()}
