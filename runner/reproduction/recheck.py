"""Every theorem, lemma and corollary of van Ee and Sitters (2018), run on concrete instances."""

from collections.abc import Callable, Iterator, Sequence

from snowbound.runner.reports.text import table
from snowbound.runner.reproduction import algorithms, hardness
from snowbound.runner.reproduction.findings import Finding

CHECKS: tuple[Callable[[], Iterator[Finding]], ...] = (
    hardness.theorem_1,
    hardness.theorem_2,
    algorithms.lemma_1,
    algorithms.theorem_3,
    hardness.theorem_4,
    algorithms.theorem_5,
    hardness.definition_4,
    algorithms.lemma_2,
    algorithms.quota_factors,
    hardness.corollary_3,
    algorithms.theorem_6,
    algorithms.stars,
    hardness.theorem_7,
    hardness.theorem_8,
)


def findings() -> Iterator[Finding]:
    """In the paper's order. A check that breaks is a finding too, and the others go on."""
    for check in CHECKS:
        try:
            yield from check()
        except Exception as error:
            place = check.__name__.replace("_", " ").capitalize()
            yield Finding(place, "it could not be run", "", f"{type(error).__name__}: {error}", "failed")


def describe(found: Sequence[Finding]) -> str:
    rows = [
        (*row[:4], row.outcome if row.outcome == row.documented else f"UNEXPECTED: {row.outcome}")
        for row in found
    ]
    surprises = sum(row.outcome != row.documented for row in found)
    differing = sum(row.outcome == "differs" for row in found)
    verdict = f"{surprises} came out otherwise than documented" if surprises else "All came out as documented"
    return (
        table(("where", "check", "paper", "ours", "outcome"), rows)
        + "\n\n* The graphs of Figures 2 to 4 were rebuilt from the paper's text, and not from its figures.\n"
        + "Each claim was checked on these instances, which does not prove it.\n"
        + f"{len(found)} checks, of which {differing} differ from the paper. {verdict}."
    )
