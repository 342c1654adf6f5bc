"""`snowbound reduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snowbound.formats.destinations import check_destination
from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import brief, spell
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson
from snowbound.runner.cli.outputs import check_outputs
from snowbound.runner.keywords import configured, from_flags
from snowbound.runner.reports.text import headline, plain
from snowbound.runner.solving import run_method
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method

if TYPE_CHECKING:
    from snowbound.runner.reducing import Answer


def reduce(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="An instance, or a partition, msvc or x3c file.")
    ],
    reading: ReadOptions,
    options: Options,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="KIND,…",
            help="gsp, multi-gsp, ctp, pq-tsp, quota-tsp or additive-quota; several in turn.",
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the new instance.")] = None,
    solve: Annotated[
        bool, typer.Option("--solve", help="Answer the source; the default with no --output.")
    ] = False,
    method: Annotated[str, typer.Option(metavar="NAME", help="What solves the new instance.")] = "auto",
    k: Annotated[int | None, typer.Option(metavar="N", help="Pose k-TSP on the instance's graph.")] = None,
    as_json: AsJson = False,
) -> int:
    """Map a problem to another: write the new instance, or solve it and answer the original question."""
    from snowbound.formats.documents.instance_json import write_instance
    from snowbound.problems.problem import Problem
    from snowbound.reductions.sources import KTour
    from snowbound.runner import reducing

    if output is not None:
        check_destination(output, [".json"], "an instance")
        check_outputs({"--output": output}, [source], reading)
    question = reducing.open_source(source, reading)
    if k is not None:
        if not isinstance(question, Problem):
            raise InputError(f"--k: {question.kind} has no graph with lengths; leave it out")
        question = KTour(question.network, question.start, k, name=question.name)
    reduction = reducing.reduce(question, to)
    record: dict[str, Any] = {
        "source": question.kind,
        "target": reduction.target.kind,
        "relation": reduction.relation,
    }
    lines = [f"{headline(reduction.target)}, reduced from {question.kind}", f"relation: {reduction.relation}"]
    if output is not None:
        write_instance(reduction.target, output)
        lines.append(f"wrote: {output}")
    if solve or output is None:
        with terminal.progress(reduction.target.name) as progress:
            chosen = find_method(reduction.target, method)
            options, given = from_flags(options, [chosen])
            result = run_method(reduction.target, configured(chosen, given), options, progress)
        found = reducing.answer(reduction, result)
        label, solution = _shown(question, found)
        value = None if found.value is None else spell(found.value)
        record |= {
            "status": found.status,
            "exact_value": value,
            "solution": solution,
            "result": result.to_dict(),
        }
        outcome = [result.status, result.value is not None and brief(result.value), result.reason]
        lines.append(
            f"{result.problem.kind} by {result.method}: " + ", ".join(map(str, filter(None, outcome)))
        )
        lines.append(f"answer: {found.status}" + ("" if found.value is None else f", {brief(found.value)}"))
        if solution is not None:
            lines.append(f"{label}: " + ", ".join(map(_spelled, solution)))
    terminal.say_json(record) if as_json else terminal.say("\n".join(map(plain, lines)))
    return int(record.get("status") == "unknown")


def _shown(question: Any, found: "Answer") -> tuple[str, list[Any] | None]:
    """The solution in the source's own terms, and what to call it."""
    if found.solution is None:
        return "", None
    if question.kind == "partition":
        sides = (True, False)
        return "halves", [
            [a for i, a in enumerate(question.numbers) if (i in found.solution) == s] for s in sides
        ]
    if question.kind == "x3c":
        return "cover", [list(question.sets[position]) for position in found.solution]
    return "order" if question.kind == "msvc" else "walk", list(map(str, found.solution))


def _spelled(part: object) -> str:
    return "{" + ", ".join(map(str, part)) + "}" if isinstance(part, list) else str(part)
