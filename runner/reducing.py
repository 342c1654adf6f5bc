"""`reduce`, the files of the classical problems, and answering a question through its reduction."""

import os
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from snowbound.formats.documents.json_values import as_list, as_name, as_names, as_record, shown
from snowbound.formats.files import naming, read_json
from snowbound.formats.options import ReadOptions, flag
from snowbound.problems.errors import InputError
from snowbound.problems.problem import Problem
from snowbound.reductions.catalogue import chain
from snowbound.reductions.reduction import Reduction
from snowbound.reductions.sources import ExactCover, KTour, MinSumVertexCover, Partition
from snowbound.runner.result import Result
from snowbound.runner.solving import Source, open_instance

FORMAT = 1
_LISTS = {"partition": "numbers", "msvc": "edges", "x3c": "sets"}


def reduce(
    source: Problem | Partition | ExactCover | MinSumVertexCover | KTour | Source,
    to: str | Sequence[str] | None = None,
) -> Reduction:
    """Reduce a problem, or a file's, to each kind of `to` in turn by the fewest steps; by default by one.

    Parameters
    ----------
    source
        One of our problems, a classical one, or the file of either.
    to
        The kind of problem to reach, or several to pass through.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.reduce("rounds", "gsp").target.kind
    'gsp'
    """
    return chain(open_source(source, ReadOptions()) if isinstance(source, str | os.PathLike) else source, to)


def open_source(source: Source, options: ReadOptions) -> Any:
    """A classical problem from its JSON file, or else any instance."""
    path, document = Path(source), None
    with suppress(InputError):  # open_instance tells what is wrong with any other file
        document = read_json(path) if path.is_file() else None
    kind = document.get("problem") if isinstance(document, dict) else None
    if not isinstance(kind, str) or kind not in _LISTS:
        return open_instance(source, options)
    with naming(path):
        for name in options.given():
            raise InputError(f"{flag(name)} does not apply to {kind}; leave it out")
        key = _LISTS[kind]
        data = as_record(document, "", ["format", "problem", key], ["name", *["elements"] * (kind == "x3c")])
        if data["format"] != FORMAT:
            raise InputError(
                f"format: {shown(data['format'])} is unknown; this version reads format {FORMAT}"
            )
        name, listed = as_name(data.get("name", path.stem), "name"), as_list(data[key], key)
        if kind == "partition":
            return Partition(listed, name=name)
        rows = [as_names(row, f"{key}[{position}]") for position, row in enumerate(listed)]
        if kind == "msvc":
            return MinSumVertexCover(rows, name=name)
        return ExactCover(
            rows, as_names(data["elements"], "elements") if "elements" in data else None, name=name
        )


class Answer(NamedTuple):
    """`status` is "yes" or "no" for a question, "optimal" or "feasible" for a minimum, or else "unknown"."""

    status: str
    solution: Any = None
    value: Fraction | None = None


def answer(reduction: Reduction, result: Result) -> Answer:
    """What a result on the target says of the source. A solution is checked on the source itself."""
    source = reduction.source
    found = result.tree or result.walk
    solution = None if found is None else reduction.backward(found)
    if not isinstance(source, Partition | ExactCover):
        if solution is None:
            return Answer("unknown")
        settled = result.status == "optimal" and not result.restricted
        return Answer("optimal" if settled else "feasible", solution, source.evaluate(solution))
    if solution is not None:
        return Answer("yes", solution)
    # A bound is a double, which may have been rounded up past the threshold.
    refuted = result.bound is not None and not reduction.answer(
        Fraction(result.bound) * (1 - Fraction(1, 2**52))
    )
    if result.certified and result.exact_value is not None:
        refuted = not reduction.answer(result.exact_value)
    return Answer("no" if refuted else "unknown")
