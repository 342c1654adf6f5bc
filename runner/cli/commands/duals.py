"""`snowbound duals`."""

from dataclasses import replace
from typing import Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError, NotApplicable
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson, Instance, Plot, PlotKind
from snowbound.runner.cli.outputs import check_outputs
from snowbound.runner.keywords import configured, from_flags
from snowbound.runner.reports.dual_tables import describe_duals, duals_to_dict
from snowbound.runner.reports.pictures.plotting import save_plot
from snowbound.runner.solving import open_instance, run_method
from snowbound.solvers.options import Options
from snowbound.solvers.registry import any_method, every_method, find_method

_SECONDS_FOR_THE_GAP = 10.0


def duals(
    instance: Instance,
    reading: ReadOptions,
    options: Options,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="lp, or primal-dual for a tour's moats.")
    ] = "lp",
    plot: Plot = None,
    plot_kind: PlotKind = None,
    as_json: AsJson = False,
) -> None:
    """Show the LP relaxation's dual, in the problem's own terms."""
    if not getattr(any_method(method), "gives_duals", False):
        names = dict.fromkeys(each.name for each in every_method() if each.gives_duals)
        raise InputError(f"--method: {method!r} gives no duals; use {' or '.join(names)}")
    problem = open_instance(instance, reading)
    found = find_method(problem, method)
    options, given = from_flags(
        options, [found, find_method(problem, "auto")] if found.bound_only else [found]
    )
    check_outputs({"--plot": plot}, [instance], reading, [problem], plot_kind)
    with terminal.progress(problem.name) as progress:
        result = run_method(problem, configured(found, given), options, progress)
        solved = None if found.bound_only else result
        seconds = min(_SECONDS_FOR_THE_GAP, options.time_limit - result.seconds)
        if result.duals and solved is None and seconds > 0 and not result.interrupted:
            solved = run_method(problem, "auto", replace(options, time_limit=seconds), progress)
    if result.status == "infeasible":
        terminal.say_json(result.to_dict()) if as_json else terminal.say(str(result))
        return
    if result.duals is None:
        raise NotApplicable(f"{problem.name}: {method} gave no duals: {result.reason}")
    terminal.say_json(duals_to_dict(result, solved)) if as_json else terminal.say(
        describe_duals(result, solved)
    )
    if plot:
        save_plot(result, plot, plot_kind)
