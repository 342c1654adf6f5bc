"""Which problem a file and its options pose, and whether every option has a part in it."""

from snowbound.formats.documents.instance_json import problem_kind
from snowbound.formats.draft import Draft
from snowbound.formats.options import ReadOptions, flag
from snowbound.problems.errors import InputError

_APPLIES_TO = {
    "goal": ("ctp",),
    "p_open": ("ctp",),
    "p_blocked": ("ctp",),
    "return_to_start": ("trp",),
    "on_failure": ("ctp", "multi-gsp"),
    "scenarios": ("ctp", "multi-gsp"),
    "probabilities": ("gsp", "multi-gsp", "pq-tsp"),
    "normalise": ("gsp", "multi-gsp", "ctp"),
    "quota": ("pq-tsp",),
    "max_length": ("pq-tsp", "quota-tsp"),
    "max_missed": ("quota-tsp",),
    "penalties": ("pc-tsp", "quota-tsp"),
}
# Options that answer the same question. One of them overrides all that the file says on it.
RIVALS = (("quota", "max_length", "max_missed"), ("p_open", "p_blocked", "probabilities", "scenarios"))
ONE_OR_MANY = "gsp or multi-gsp"


def choose_problem(draft: Draft, options: ReadOptions) -> str:
    """A problem's kind; or `ONE_OR_MANY`, which only the probabilities' sum can settle."""
    given = options.given()
    if options.problem is not None:
        kind = problem_kind(options.problem, "--problem")
    else:
        kind = draft.facts.get("problem") or _inferred(draft, set(given))
    for name in given:
        kinds = _APPLIES_TO.get(name)
        if kinds and ("gsp" if kind == ONE_OR_MANY else kind) not in kinds:
            raise InputError(
                f"{flag(name)} does not apply to {kind}; leave it out, or pass --problem {' or '.join(kinds)}"
            )
    for rivals in RIVALS:
        if len(clash := [flag(name) for name in rivals if name in given]) > 1:
            raise InputError(f"{clash[0]} and {clash[1]} exclude each other; keep one")
    return kind


def _inferred(draft: Draft, given: set[str]) -> str:
    vertices, scenarios = draft.vertex_table or (), draft.scenario_table or ()
    if given & {"goal", "p_open", "p_blocked"}:
        return "ctp"
    if "return_to_start" in given:
        return "trp"
    has_targets = "probabilities" in given or ("probability" in vertices and "penalties" not in given)
    if "quota" in given or ("max_length" in given and has_targets):
        return "pq-tsp"
    if given & {"max_length", "max_missed"}:
        return "quota-tsp"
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
        return "multi-gsp" if "on_failure" in given else ONE_OR_MANY
    return "pc-tsp" if "penalty" in vertices else "trp"
