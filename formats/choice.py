"""Which problem a file and its options pose, and whether every option has a part in it."""

from dataclasses import replace

from snowbound.formats.documents.instance_json import problem_kind
from snowbound.formats.draft import Draft
from snowbound.formats.options import ReadOptions, flag
from snowbound.problems.errors import InputError
from snowbound.problems.kinds.catalogue import KINDS
from snowbound.problems.kinds.kind import Kind
from snowbound.problems.kinds.team import TEAM_SEARCH

# Options that answer the same question. One of them overrides all that the file says on it.
UNCERTAINTY_OPTIONS = ("p_open", "p_blocked", "probabilities", "scenarios")
RIVALS = (("quota", "max_length", "max_missed"), ("on_failure", "give_up"), UNCERTAINTY_OPTIONS)
ONE_OR_MANY = replace(KINDS["gsp"], name="gsp or multi-gsp")
"""Stands in until the probabilities have been read, since only their sum can settle it."""


def choose_problem(draft: Draft, options: ReadOptions) -> Kind:
    given = options.given()
    if options.problem is not None:
        kind = problem_kind(options.problem, "--problem")
    else:
        name = draft.facts.get("problem") or _implied(given) or _inferred(draft, set(given))
        kind = ONE_OR_MANY if name == ONE_OR_MANY.name else KINDS[name]
    for option in given:
        if option not in kind.options and (takers := _kinds_taking(option)):
            raise InputError(
                f"{flag(option)} does not apply to {kind.name}; "
                f"leave it out, or pass --problem {' or '.join(takers)}"
            )
    for rivals in RIVALS:
        if len(clash := [flag(name) for name in rivals if name in given]) > 1:
            raise InputError(f"{clash[0]} and {clash[1]} exclude each other; keep one")
    return kind


def _kinds_taking(option: str) -> list[str]:
    """None are listed for an option that every kind takes."""
    return sorted(kind.name for kind in KINDS.values() if option in kind.options)


def _implied(given: list[str]) -> str | None:
    """An option that only one kind takes, such as a quota, names that kind.

    A team shares some, such as a goal, but is meant only where an option is its alone.
    """
    takers = list(map(_kinds_taking, given))
    takers += [[name for name in names if name != TEAM_SEARCH.name] for names in takers]
    return next((names[0] for names in takers if len(names) == 1), None)


def _inferred(draft: Draft, given: set[str]) -> str:
    """The likeliest kind, where the options and the columns would suit several."""
    vertices, scenarios = draft.vertex_table or (), draft.scenario_table or ()
    has_targets = "probabilities" in given or ("probability" in vertices and "penalties" not in given)
    if "max_length" in given:
        return "pq-tsp" if has_targets else "quota-tsp"
    if "penalties" in given:
        return "pc-tsp"
    if "probabilities" not in given:
        if "scenarios" in given or scenarios:
            return "ctp" if "blocked" in scenarios else "multi-gsp"
        if not has_targets and (draft.doubt or any(road.p_open is not None for road in draft.roads)):
            return "ctp"
    if has_targets:
        if "normalise" in given:
            return "gsp"
        return "multi-gsp" if "on_failure" in given else ONE_OR_MANY.name
    return "pc-tsp" if "penalty" in vertices else "trp"
