"""`snowbound compare`."""

from pathlib import Path
from typing import Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.runner.certification import certify_together, certifying_failed
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson, Instances, Plot, PlotKind
from snowbound.runner.cli.outputs import check_outputs
from snowbound.runner.comparison import Comparison, compare_in_turn, split_names
from snowbound.runner.keywords import from_flags
from snowbound.runner.lineup import line_up
from snowbound.runner.reports.pages import check_report, write_report
from snowbound.runner.reports.pictures.plotting import save_plot
from snowbound.runner.reports.tables import check_table, write_table
from snowbound.runner.solving import open_instance
from snowbound.solvers.options import Options


def compare(
    instances: Instances,
    reading: ReadOptions,
    options: Options,
    methods: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Names, or your own as module:function. By default, all that fit."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one HTML page with pictures.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the table as .csv, .md or .tex.")
    ] = None,
    certify: Annotated[
        bool,
        typer.Option("--certify", help="Hold the answers against one exact proof, with its own time limit."),
    ] = False,
    plot: Plot = None,
    plot_kind: PlotKind = None,
    as_json: AsJson = False,
) -> int:
    """Run models beside algorithms. --solver may list several, as in highs,gurobi."""
    problems = [open_instance(instance, reading) for instance in instances]
    outputs = {"--report": report, "--table": table, "--plot": plot}
    check_outputs(outputs, [*instances, options.initial], reading, problems, plot_kind)
    if report:
        check_report(report)
    if table:
        check_table(table)
    comparisons: list[Comparison] = []
    lineups = [line_up(problem, split_names(methods or "")) for problem in problems]
    options, given = from_flags(options, [each.method for lineup in lineups for each in lineup if each.fits])
    for problem, entrants in zip(problems, lineups, strict=True):
        results = []
        with terminal.progress(problem.name) as progress:
            for result in compare_in_turn(problem, entrants, options, given, progress):
                results.append(result)
                if as_json and not certify:
                    terminal.say_json(result.to_dict())
            if certify:
                results = certify_together(results, options.time_limit, progress)
        for result in results if as_json and certify else ():
            terminal.say_json(result.to_dict())
        for result in filter(certifying_failed, results):
            terminal.warn(f"{problem.name}: {result.reason}")
        comparison = Comparison(problem, tuple(results))
        if not as_json:
            terminal.say("\n" * bool(comparisons) + str(comparison))
        for clash in comparison.disagreements:
            terminal.warn(f"{problem.name}: methods disagree: {clash}")
        comparisons.append(comparison)
        if any(result.interrupted for result in results):
            break
    if table:
        write_table(comparisons, table)
    if report:
        write_report(comparisons, report)
    if plot:
        save_plot(comparisons[0], plot, plot_kind)
    sound = all(any(result.answered for result in each) and not each.disagreements for each in comparisons)
    return 0 if sound and not any(certifying_failed(result) for each in comparisons for result in each) else 1
