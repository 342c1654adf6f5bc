"""`snowbound solve`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError
from snowbound.runner.certification import NO_TEAM_PROOFS, certify, certifying_failed, save_certificate
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson, Instances, Plot, PlotKind
from snowbound.runner.cli.outputs import check_outputs
from snowbound.runner.following import save_policy
from snowbound.runner.keywords import configured, from_flags
from snowbound.runner.reports.pictures.plotting import save_plot
from snowbound.runner.reports.routes import save_route
from snowbound.runner.solving import open_instance, run_method
from snowbound.solvers.clock import DefaultLimit
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method


def solve(
    instances: Instances,
    reading: ReadOptions,
    options: Options,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="One from 'snowbound list', or your own as module:function.")
    ] = "auto",
    certificate: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write an exact proof (.json or .gz), within a time limit of its own."
        ),
    ] = None,
    policy: Annotated[Path | None, typer.Option(metavar="FILE", help="ctp: save the policy as JSON.")] = None,
    route: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the answer in true coordinates: .geojson, .gpx or .csv."),
    ] = None,
    plot: Plot = None,
    plot_kind: PlotKind = None,
    as_json: AsJson = False,
) -> int:
    """Solve instances by one method."""
    began = time.monotonic()
    problems = [open_instance(instance, reading) for instance in instances]
    # Reading counts against the limit, but a slow file still leaves half of it for an answer.
    left = max(options.time_limit - (time.monotonic() - began) / len(problems), options.time_limit / 2)
    left = left if options.limit_given else DefaultLimit(left)
    outputs = {"--certificate": certificate, "--policy": policy, "--route": route, "--plot": plot}
    check_outputs(outputs, [*instances, options.initial], reading, problems, plot_kind)
    methods = [find_method(problem, method) for problem in problems]
    options, given = from_flags(options, methods)
    for problem in problems:
        if policy and problem.family != "ctp":
            raise InputError(f"--policy: {problem.kind} has a walk and no policy; --json prints the walk")
        if certificate and problem.family == "team":
            raise InputError(f"--certificate: {NO_TEAM_PROOFS}")
    status = 0
    for position, problem in enumerate(problems):
        with terminal.progress(problem.name) as progress:
            result = run_method(
                problem, configured(methods[position], given), replace(options, time_limit=left), progress
            )
            if certificate and not result.interrupted:
                result = certify(result, options.time_limit, progress)
        if as_json:
            terminal.say_json(result.to_dict())
        else:
            terminal.say("\n" * bool(position) + str(result))
        if not result.answered:
            outcome = "gave no answer" if result.value is None else "was skipped after its first answer"
            terminal.warn(f"{problem.name}: {result.method} {outcome}: {result.reason}")
            status = 1
        if certifying_failed(result):
            terminal.warn(f"{problem.name}: {result.reason}")
            status = 1
        if policy and result.policy is not None:
            save_policy(result, policy)
        if route and (result.walk or result.walks or result.policy is not None):
            save_route(result, route)
        if plot and result.answered:
            save_plot(result, plot, plot_kind)
        if certificate and (result.answered or result.certificate):
            save_certificate(result, certificate)
        if result.interrupted:
            break
    return status
