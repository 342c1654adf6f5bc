"""The files that a command writes beside its printed answer. All are checked before any solving."""

import os
from collections.abc import Sequence
from pathlib import Path

from snowbound.formats.destinations import check_destination
from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError
from snowbound.problems.problem import Problem
from snowbound.runner.reports.pictures.plotting import check_plot
from snowbound.runner.reports.routes import check_route


def check_outputs(
    outputs: dict[str, Path | None],
    sources: Sequence[object],
    reading: ReadOptions,
    problems: Sequence[Problem] = (),
    plot_kind: str | None = None,
) -> None:
    """`outputs` are by flag. None may be a file that is being read."""
    if plot_kind and not outputs.get("--plot"):
        raise InputError("--plot-kind: there is no picture to draw; add --plot FILE")
    inputs = [*sources, *vars(reading).values(), *(reading.searched or ())]
    taken = {os.path.realpath(name): "an input" for name in inputs if isinstance(name, str | Path)}
    for flag, path in outputs.items():
        if path is None:
            continue
        if len(problems) > 1 and flag not in ("--report", "--table"):
            raise InputError(f"{flag}: one file cannot hold {len(problems)} instances; give one at a time")
        if clash := taken.get(os.path.realpath(path)):
            raise InputError(f"{flag} {path}: that file is also {clash}; choose another name")
        taken[os.path.realpath(path)] = f"the {flag} file"
        if flag == "--plot":
            check_plot(path, plot_kind, problems[0])
        elif flag == "--route":
            check_route(path, problems[0])
        else:
            check_destination(path, [path.suffix.lower()], "it")
