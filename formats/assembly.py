"""From a file's draft and the user's options to a problem."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from snowbound.formats import limits
from snowbound.formats.choice import ONE_OR_MANY, RIVALS, UNCERTAINTY_OPTIONS, choose_problem
from snowbound.formats.documents.key_values import SCENARIO_MEMBERS
from snowbound.formats.draft import Draft
from snowbound.formats.files import log, naming
from snowbound.formats.geographic.places import Locator, placed
from snowbound.formats.names import warn_of_lookalikes
from snowbound.formats.options import ReadOptions, flag
from snowbound.formats.roads import RoadFinder, join_directions, join_uneven_directions, warn_of_unjoined
from snowbound.formats.tables import cells, side_tables
from snowbound.formats.tables.constraint_tables import read_constraints
from snowbound.formats.tables.edge_lists import VERTICES, UnclearColumn, positions_in
from snowbound.formats.tables.table import Dialect, Table
from snowbound.formats.teams import searchers_of
from snowbound.problems.errors import InputError
from snowbound.problems.kinds.catalogue import KINDS
from snowbound.problems.kinds.kind import Holds, Key
from snowbound.problems.network import Edge, Network
from snowbound.problems.numbers import SUM_ROUNDING, whole_spelling
from snowbound.problems.problem import Problem
from snowbound.problems.set_functions import Additive, Cardinality

_START = Key("start", Holds.VERTEX, ("start",))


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
        stated = KINDS.get(draft.facts.get("problem", ""))
        self.states_closures = stated is not None and stated.has_closures
        if stated is not self.kind:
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
        self.network = placed(self.network, draft)
        warn_of_lookalikes(map(str, self.network.vertices), path)

    def _warn_of_closures(self) -> None:
        draft = self.draft
        is_unread = draft.doubt is not None and not isinstance(draft.doubt, UnclearColumn)
        has_storms = "blocked" in (draft.scenario_table or ()) or (
            self.states_closures and "scenarios" in draft.facts
        )
        may_close = is_unread or has_storms or any(road.p_open not in (None, 1) for road in draft.roads)
        if may_close and not self.kind.has_closures:
            log.warning(
                "%s: roads may be blocked (p_open, p_blocked or scenarios), which %s leaves out, "
                "so every road is open; only ctp uses that",
                *(self.path, self.kind.name),
            )

    def problem(self) -> Problem:
        facts = self.facts
        self._take_plain_options()
        self._require([_START])
        self._take_vertex_values()
        self._take_scenarios()
        if self.kind.key_holding(Holds.SEARCHERS):
            self._take_team()
        if self.options.normalise:
            self._normalise()
        if self.kind is ONE_OR_MANY:
            self._count_targets()
        if key := self.kind.key_holding(Holds.EDGE_CHANCES):
            facts[key.name] = self._open_chances()
        for group in self.kind.needs:
            self._require(group)
        self._take_constraints()
        own = {key.name: facts[key.name] for key in self.kind.keys if key.name in facts}
        name = facts.get("name") or Path(self.path.name.removesuffix(".gz")).stem
        return self.kind.build(self.network, facts["start"], name=name, **own)

    def _take_team(self) -> None:
        facts, options = self.facts, self.options
        if options.sweep_width is not None:
            raise InputError("--sweep-width applies to maps, and this is not one; leave it out")
        goal = None if options.goal is None else self._vertex(options.goal, "--goal")
        facts["searchers"] = searchers_of(facts, options, goal)
        if options.detection is not None:
            facts["detection"] = side_tables.detection(options.detection, self.network, self.dialect)
        if options.probabilities is not None and options.penalties is not None:
            raise InputError("--probabilities and --penalties exclude each other; keep one")
        if options.probabilities is not None:
            facts.pop("weights", None)
        elif options.penalties is not None or not facts.keys() & {"probabilities", "weights"}:
            facts.pop("probabilities", None)
            facts["weights"] = self._scores()

    def _scores(self) -> object:
        if (listed := self._vertex_values("penalties", "penalty")) is not None:
            return listed
        if isinstance(loss := self.facts.get("loss", Cardinality()), Cardinality):
            log.warning("%s: each vertex but the start scores 1; see --probabilities, --penalties", self.path)
            origin = self.network.index(self.facts["start"], "start")
            return {vertex: 1 for k, vertex in enumerate(self.network.vertices) if k != origin}
        if not isinstance(loss, Additive):
            raise InputError("team-search needs a number by vertex; pass --probabilities or --penalties")
        return loss.weights

    def _take_constraints(self) -> None:
        stated, source = self.facts.get("constraints"), self.options.constraints
        if stated and not self.kind.key_holding(Holds.CONSTRAINTS):
            raise InputError(f"constraints: {self.kind.name} takes none; remove them, or leave out --problem")
        if source is not None:
            self.facts["constraints"] = read_constraints(source, self.kind, self.network, self.dialect)
            if stated:
                log.warning("%s: its own constraints are replaced by those of --constraints", self.path)

    def _require(self, group: Sequence[Key]) -> None:
        if not any(key.name in self.facts for key in group):
            keys = " or ".join(repr(key.name) for key in group)
            flags = " or ".join(flag(option) for key in group for option in key.options[:1])
            remedy = f"pass {flags}" if flags else "state the instance in JSON"
            raise InputError(f"{self.kind.name} needs {keys}, which the file does not give; {remedy}")

    def _matrix(self, matrix: Network) -> Network:
        if self.kind.has_closures:
            raise InputError(f"{self.kind.name}: a matrix has no edges to block; give a file with edges")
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
            Edge(own[r.u], own[r.v], r.length, r.id or next(iter(r.keyed), r.id), r.one_way, r.reverse_length)
            for r in draft.roads
        ]
        return Network.from_edges(edges, vertices=own.values(), positions=self._positions(names))

    def _settle_directions(self) -> None:
        draft = self.draft
        # The order of an undirected edge's ends is a weak sign, on which only the orderings rely.
        two_way = self.options.two_way or (draft.is_undirected and self.kind.cls.family != "orderings")
        if not self.kind.has_closures or "scenarios" in self.given or self._one_chance() is not None:
            draft.doubt = None
            for road in draft.roads:
                road.p_open = None
        self._join_directions(two_way)
        one_way = [road for road in draft.roads if road.one_way]
        if draft.rows_may_mirror and not one_way and not self.options.directed and not two_way:
            anonymous = [road for road in draft.roads if road.id is None and not road.keyed]
            warn_of_unjoined(anonymous, self.path, "pass --directed if each row runs one way")
        if two_way:
            if self.kind.has_closures:
                warn_of_unjoined(one_way, self.path, "give them one length if they have one state")
            for road in one_way:
                road.one_way = False

    def _join_directions(self, two_way: bool) -> None:
        draft, kind = self.draft, self.kind
        if kind.has_closures and not two_way:
            # From format 2 on, a traveler's own file gives each one-way edge a state of its own.
            if not (self.states_closures and draft.facts.get("format", 1) > 1):
                draft.roads = join_uneven_directions(draft.roads, draft.rows_may_mirror)
        elif not self.has_gaps and (
            "problem" not in draft.facts or two_way or kind.cls.family != "orderings"
        ):
            draft.roads = join_directions(draft.roads, draft.rows_may_mirror)

    def _positions(self, names: list[str]) -> dict[str, Any]:
        table, positions = self.draft.vertex_table, self.draft.positions
        if table is None or (positions and self.options.vertices is None):
            return positions
        if self.draft.coordinates and "latitude" in table and ("probability" in table or "penalty" in table):
            return positions  # these are sites, to be placed on the network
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
        """Those whose text is the value itself. The others name files, or give one number to many things."""
        readers: dict[Holds, Callable[[Any, str], object]] = {
            Holds.VERTEX: self._vertex,
            Holds.CHANCE: side_tables.read_chance,
            Holds.AMOUNT: side_tables.read_amount,
            Holds.WORD: lambda word, _: word,
            Holds.SWITCH: lambda wanted, _: wanted,
        }
        for key in (_START, *self.kind.keys):
            if key.holds in readers and key.options and (option := key.options[0]) in self.given:
                self.facts[key.name] = readers[key.holds](getattr(self.options, option), flag(option))

    def _vertex(self, name: object, where: str) -> object:
        if str(name) not in self.network.vertices:  # a keyboard and a file may spell "é" differently
            tidied = {cells.tidy(str(vertex)): vertex for vertex in self.network.vertices}
            name = tidied.get(cells.tidy(str(name)), name)
        return Locator(self.network).vertex(name, where)

    def _take_vertex_values(self) -> None:
        for key in self.kind.keys:
            value: object = None
            if key.holds is Holds.SET_FUNCTION:
                weights = self._vertex_values(key.options[0], "penalty")
                weights = self.facts.get("weights") if weights is None else weights  # a team's scores
                value = self.facts.get("loss", key.default) if weights is None else Additive(weights)
            elif key.holds in (Holds.CHANCES, Holds.DISTRIBUTION) and "scenarios" not in self.given:
                value = self._vertex_values(key.options[0], "probability")
            if value is not None:
                self.facts[key.name] = value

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
        facts, key = self.facts, self.kind.key_holding(Holds.DISTRIBUTION)
        if "searchers" in self.kind.options and "probabilities" in facts:
            key = self.kind.key_holding(Holds.CHANCES)
        if key and key.name in facts:
            weights = facts[key.name]
            facts[key.name] = dict(zip(weights, side_tables.normalised(weights.values()), strict=True))
        elif "scenarios" in facts:
            shares = side_tables.normalised(weight for weight, _ in facts["scenarios"])
            facts["scenarios"] = [(p, each[1]) for p, each in zip(shares, facts["scenarios"], strict=True)]
        elif not key:
            raise InputError(
                f"--normalise applies to gsp and to scenarios, and this {self.kind.name} has none"
            )

    def _count_targets(self) -> None:
        is_one = abs(sum(self.facts["probabilities"].values()) - 1) <= SUM_ROUNDING
        chosen, other = ("gsp", "multi-gsp") if is_one else ("multi-gsp", "gsp")
        self.kind = KINDS[chosen]
        reason = (
            "sum to 1, so there is one target" if is_one else "do not sum to 1, so targets are independent"
        )
        log.warning(
            "%s: the probabilities %s (%s); --problem %s says otherwise",
            self.path,
            reason,
            chosen,
            other if is_one else f"{other} with --normalise",
        )

    @cached_property
    def _finder(self) -> RoadFinder:
        return RoadFinder(self.draft.roads, self.network)

    def _take_scenarios(self) -> None:
        source: object = self.options.scenarios
        if not any(name in self.given for name in UNCERTAINTY_OPTIONS):
            source = self.draft.scenario_table
        if source is not None and (key := self.kind.scenario_key):
            role = SCENARIO_MEMBERS[key.holds]
            self.facts["scenarios"] = side_tables.scenarios(
                source, role, self._finder, self.network, self.dialect, self.options.normalise
            )
        elif self.kind.has_closures and "scenarios" in self.facts:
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
        if is_certain and "goal" in self.facts and not self.states_closures:
            log.warning("%s: no road has a p_open or p_blocked, so all are open; see --p-open", self.path)
        return {self.network.edge_ids[edge]: chance for edge, chance in chances.items()}
