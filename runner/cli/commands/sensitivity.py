"""`snowbound sensitivity`."""

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import NotApplicable
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson, Instance, Plot
from snowbound.runner.cli.outputs import check_outputs
from snowbound.runner.reports.pictures.plotting import save_plot
from snowbound.runner.reports.sensitivity_tables import sensitivity_records, sensitivity_text
from snowbound.runner.sensitivities import measure_sensitivity
from snowbound.runner.solving import open_instance
from snowbound.solvers.options import Options


def sensitivity(
    instance: Instance, reading: ReadOptions, options: Options, plot: Plot = None, as_json: AsJson = False
) -> None:
    """Rank a traveler's uncertain roads, or show a tour's length against its quota."""
    problem = open_instance(instance, reading)
    check_outputs({"--plot": plot}, [instance], reading, [problem], None)
    with terminal.progress(problem.name) as progress:
        table = measure_sensitivity(problem, options, progress)
    if not table.rows and not table.complete:
        raise NotApplicable(f"{problem.name}: no tour was found ({table.reason}); allow more time")
    if as_json:
        for record in sensitivity_records(table):
            terminal.say_json(record)
        if not table.complete:
            fault = table.reason if problem.family == "ctp" else f"steps may be missing ({table.reason})"
            terminal.warn(f"warning: {fault}")
    else:
        terminal.say(sensitivity_text(table, whole=True))
    if plot:
        save_plot(table, plot)
