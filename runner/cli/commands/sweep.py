"""`snowbound sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from snowbound.problems.errors import InputError
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson


def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="What to run; see docs/sweeps.md.")],
    results: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where each run is appended. Default: FILE.jsonl.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler. Default: local processes.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Local runs at a time. Default: as many as fill the cores."),
    ] = None,
    retry: Annotated[bool, typer.Option("--retry", help="Do the runs that failed again.")] = False,
    summary_only: Annotated[
        bool, typer.Option("--summary", help="Run nothing, and summarise the results so far.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the performance profiles: .png, .svg or .pdf.")
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Run instances × methods × solvers × seeds in parallel. Run it again to resume."""
    from snowbound.runner.reports.pictures.plotting import check_plot, save_profiles
    from snowbound.runner.sweeps.log import open_log, read_records
    from snowbound.runner.sweeps.plan import read_plan
    from snowbound.runner.sweeps.summary import summarize

    if workers is not None and scheduler:
        raise InputError("--workers: it counts local processes, and --scheduler uses none; leave one out")
    if workers is not None and workers < 1:
        raise InputError(f"--workers: {workers} is not allowed; it must be at least 1")
    if retry and summary_only:
        raise InputError("--retry: --summary runs nothing; leave one out")
    if plot:
        check_plot(plot)
    with terminal.status_line() as show:
        plan = read_plan(file, show)
    results = results or file.with_suffix(".jsonl")
    stopped = None
    if summary_only:
        records = read_records(results)
    else:
        with open_log(results, frozenset(plan.runs if retry else ())) as log:
            from snowbound.runner.sweeps.scheduling import SweepStopped, run_sweep

            records = log.records
            if kept := len(records.keys() & plan.runs):
                terminal.warn(f"{results} already has {kept:,} of the {len(plan.runs):,} runs")
            try:
                with terminal.status_line() as show:
                    run_sweep(plan, log, scheduler=scheduler, workers=workers, show=show)
            except KeyboardInterrupt:
                stopped = "interrupted"
            except SweepStopped as cause:
                stopped = f"error: {cause}"
    summary = summarize(plan, records)
    if as_json:
        for tally in summary.tallies.values():
            terminal.say_json(tally.to_dict())
        for clash in summary.disagreements:
            terminal.warn(f"DISAGREEMENT: {clash}")
    else:
        terminal.say(str(summary))
    if others := len(records.keys() - plan.runs):
        terminal.warn(
            f"{results} also holds {others:,} runs of other instances or options; they are left out"
        )
    if plot and summary.tallies:
        save_profiles(summary, plot)
    if stopped:
        terminal.warn(f"{stopped}. The results so far are in {results}, and the same command resumes")
    return 1 if stopped or summary.disagreements else 0
