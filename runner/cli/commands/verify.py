"""`snowbound verify`."""

from typing import Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.problems.numbers import spell
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson, Instance
from snowbound.runner.reports.text import plain


def verify(
    instance: Instance,
    certificate: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="From solve --certificate.")],
    reading: ReadOptions,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Reject a proof that takes longer to check.")
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Check a certificate in exact arithmetic, with no solver."""
    from snowbound.runner import certification
    from snowbound.runner.solving import open_instance

    verdict = certification.verify(open_instance(instance, reading), certificate, time_limit)
    if as_json:
        exact = {"bound": verdict.bound, "value": verdict.value}
        terminal.say_json(vars(verdict) | {key: spell(n) for key, n in exact.items() if n is not None})
    else:
        terminal.say(plain(verdict))
    return 0 if verdict.accepted else 1
