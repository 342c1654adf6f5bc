"""Results as HTML: a self-contained page, and the fragments that a notebook shows."""

import html
import os
from base64 import b64encode
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from snowbound.formats.destinations import check_destination
from snowbound.formats.files import write_atomically
from snowbound.runner.comparison import Comparison
from snowbound.runner.reports.markup import (
    STYLE,
    escape,
    facts_table,
    fragment,
    html_table,
    preformatted,
    titled,
)
from snowbound.runner.reports.text import (
    NUMERIC_COLUMNS,
    columns,
    comparison_notes,
    comparison_row,
    facts,
    headline,
    plain,
    solution_text,
    value_text,
)
from snowbound.runner.result import Result

_SECONDS_IN_NOTEBOOK, _SECONDS_IN_REPORT = 1.0, 5.0
_MOST_VERTICES_IN_NOTEBOOK = 5000
_PICTURE_INCHES = (6.4, 5.2)
_CAPTIONS = {
    "map": "The map, with the best solution",
    "success": "Success against the distance walked",
    "tree": "The policy as a tree",
    "quota": "Length against quota",
    "moats": "The dual solution on the map",
}
_PAGE_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1d2733;background:#fff;max-width:1200px;margin:2.5em auto;
 padding:0 1.2em;overflow-wrap:anywhere}
h1{font-size:1.7em;margin:0 0 .2em}
h2{font-size:1.2em;margin:1.8em 0 .3em;padding-top:1em;border-top:2px solid #1d2733}
a{color:#1f63b5}
.aside{color:#66727f;margin:.2em 0}
.snowbound .wide table{width:100%}
@media print{.snowbound img{max-width:48%;break-inside:avoid}}
"""
_EXPLANATION = (
    "A bound is a value that no solution can beat. A ratio is the value over the proved optimum. "
    "A guarantee is the factor that is proved for this input. "
    "A simulated number has its standard error after ±. "
    "The best rows are shaded, with those that the samples cannot tell from them."
)


def result_html(result: Result) -> str:
    return _in_notebook(result, facts_table(facts(result)), _solution(result))


def comparison_html(comparison: Comparison) -> str:
    return _in_notebook(comparison, _results(comparison), _solution(comparison.best))


def _in_notebook(subject: Result | Comparison, table: str, solution: str) -> str:
    small = len(subject.problem.network) <= _MOST_VERTICES_IN_NOTEBOOK
    return titled(
        headline(subject.problem),
        table,
        _pictures(subject, _SECONDS_IN_NOTEBOOK, 1 if isinstance(subject, Result) else 2) if small else "",
        solution,
    )


def _results(comparison: Comparison) -> str:
    best, undecided, header = comparison.best, comparison.undecided, columns(comparison)

    def is_shaded(result: Result) -> bool:
        is_tied = best is not None and (result.value, result.exact_value) == (best.value, best.exact_value)
        return is_tied or any(result is rival for rival in undecided)

    rows = [
        (is_shaded(result), list(map(escape, comparison_row(comparison, result, header))))
        for result in comparison
        if result.status != "skipped"
    ]
    notes = "".join(
        ('<li class="alarm">' if note.startswith("DISAGREEMENT") else "<li>") + f"{escape(note)}</li>"
        for note in comparison_notes(comparison)
    )
    return (html_table(header, rows, NUMERIC_COLUMNS) if rows else "") + (
        f"<ul>{notes}</ul>" if notes else ""
    )


def _solution(result: Result | None) -> str:
    if result is None or not (lines := solution_text(result)):
        return ""
    return (
        f"<details><summary>The solution by {escape(result.method)}</summary>{preformatted(lines)}</details>"
    )


def _pictures(subject: Result | Comparison, seconds: float, most: int | None = None) -> str:
    from snowbound.runner.reports.pictures.panels import Scene, render

    scene = Scene(subject, seconds)
    kinds = scene.ready_kinds if len(scene.ready_kinds) > 1 else scene.usual_kinds
    images = (
        f'<img alt="{_CAPTIONS[kind]}" src="data:image/svg+xml;base64,'
        f'{b64encode(render(scene.figure([kind], _PICTURE_INCHES), ".svg")).decode()}">'
        for kind in kinds[:most]
    )
    return f'<div class="pictures">{"".join(images)}</div>'


def _overview(comparisons: Sequence[Comparison]) -> str:
    rows = []
    for position, comparison in enumerate(comparisons, start=1):
        problem, best = comparison.problem, comparison.best
        link = f'<a href="#instance-{position}">{escape(problem.name)}</a>'
        found = [best.method, best.status, value_text(best)] if best else ["", "no solution", ""]
        if best and comparison.undecided:
            found[0] = "undecided: " + ", ".join(result.method for result in (best, *comparison.undecided))
        rows.append((False, [link, problem.kind, *map(escape, found), str(len(problem.network))]))
    return html_table(
        ("instance", "problem", "best by", "status", "value", "vertices"), rows, ("value", "vertices")
    )


def check_report(path: str | os.PathLike[str]) -> None:
    check_destination(Path(path), (".html", ".htm"), "a report")


def write_report(comparisons: Sequence[Comparison], path: str | os.PathLike[str]) -> None:
    """One page that needs no other file, no network and no script."""
    check_report(path)
    subject = comparisons[0].problem.name if len(comparisons) == 1 else f"{len(comparisons)} instances"
    sections = [
        f'<h2 id="instance-{position}">{escape(headline(comparison.problem))}</h2>'
        + _results(comparison)
        + _pictures(comparison, _SECONDS_IN_REPORT)
        + _solution(comparison.best)
        for position, comparison in enumerate(comparisons, start=1)
    ]
    page = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="snowbound {version("snowbound")}">',
        '<link rel="icon" href="data:,">',
        f"<title>Methods compared on {html.escape(plain(subject))}</title>",
        f"<style>{STYLE}{_PAGE_STYLE}</style></head><body>",
        f'<h1>Methods compared on {escape(subject)}</h1><p class="aside">{_EXPLANATION}</p>',
        fragment(_overview(comparisons) if len(comparisons) > 1 else "", *sections),
        "</body></html>\n",
    ]
    write_atomically(Path(path), "\n".join(page))
