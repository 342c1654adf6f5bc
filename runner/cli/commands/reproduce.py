"""`snowbound reproduce`."""

from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson


def reproduce(as_json: AsJson = False) -> int:
    """Check each result of van Ee and Sitters (2018) on concrete instances."""
    from snowbound.runner.reproduction.recheck import describe, findings

    found, complete = [], True
    try:
        with terminal.status_line() as show:
            for finding in findings():
                found.append(finding)
                show(f"checked {finding.place}")
                if as_json:
                    terminal.say_json(finding._asdict())
    except KeyboardInterrupt:
        complete = False
    if not as_json:
        terminal.say(describe(found))
    if not complete:
        terminal.warn("interrupted: the remaining checks were not run")
    return 0 if complete and all(finding.outcome == finding.documented for finding in found) else 1
