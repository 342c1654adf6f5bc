"""Results as HTML: a self-contained page, and the fragments that a notebook shows."""

import html
import os
from base64 import b64encode
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from snowbound.formats.destinations import check_destination
from snowbound.formats.files import write_atomically
from snowbound.runner.comparison import Comparison
from snowbound.runner.reports.text import (
    COLUMNS,
    NUMERIC_COLUMNS,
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
# Colours are inherited or translucent, so that a fragment suits a dark notebook too.
_STYLE = """
.snowbound table{border-collapse:collapse;font-variant-numeric:tabular-nums;margin:.6em 0}
.snowbound table th,.snowbound table td{padding:.35em .9em;text-align:left;border-bottom:1px solid #8883}
.snowbound table th{font-weight:600}
.snowbound table .number{text-align:right;white-space:nowrap}
.snowbound .wide{overflow-x:auto}
.snowbound .wide td{white-space:nowrap}
.snowbound table tr.best td{background:#16896b1c}
.snowbound ul{margin:.6em 0;padding-left:1.3em;font-size:.9em;opacity:.85}
.snowbound .alarm{color:#c8372d;font-weight:700}
.snowbound pre{white-space:pre-wrap;overflow-wrap:anywhere;max-height:24em;overflow:auto;
 padding:.8em;background:#8881;border-radius:6px;font-size:.85em}
.snowbound summary{cursor:pointer;margin:.6em 0}
.snowbound .pictures{display:flex;flex-wrap:wrap;align-items:flex-start;gap:12px;margin:1em 0}
.snowbound img{width:100%;max-width:594px;height:auto;border:1px solid #8883;border-radius:8px;
 box-sizing:border-box}
"""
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


def _text(text: object) -> str:
    """A notebook would typeset what lies between dollar signs, unless an element parts them."""
    escaped = html.escape(plain(text))
    return escaped.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _fragment(*parts: str) -> str:
    return f'<div class="snowbound tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def result_html(result: Result) -> str:
    rows = "".join(f"<tr><th>{_text(k)}</th><td>{_text(v)}</td></tr>" for k, v in facts(result).items())
    return _in_notebook(result, f"<table>{rows}</table>", _solution(result))


def comparison_html(comparison: Comparison) -> str:
    return _in_notebook(comparison, _results(comparison), _solution(comparison.best))


def _in_notebook(subject: Result | Comparison, table: str, solution: str) -> str:
    small = len(subject.problem.network) <= _MOST_VERTICES_IN_NOTEBOOK
    return _fragment(
        f"<style>{_STYLE}</style><strong>{_text(headline(subject.problem))}</strong>",
        table,
        _pictures(subject, _SECONDS_IN_NOTEBOOK, 1 if isinstance(subject, Result) else 2) if small else "",
        solution,
    )


def _table(header: Sequence[str], rows: Iterable[tuple[bool, Sequence[str]]], numeric: Sequence[str]) -> str:
    """Each row is whether to shade it, and its cells as HTML."""

    def cells(tag: str, row: Sequence[str]) -> str:
        kinds = (' class="number"' if name in numeric else "" for name in header)
        return "".join(f"<{tag}{kind}>{cell}</{tag}>" for kind, cell in zip(kinds, row, strict=True))

    body = "".join(
        ('<tr class="best">' if best else "<tr>") + cells("td", row) + "</tr>" for best, row in rows
    )
    head = f"<thead><tr>{cells('th', header)}</tr></thead>"
    return f'<div class="wide"><table>{head}<tbody>{body}</tbody></table></div>'


def _results(comparison: Comparison) -> str:
    best, undecided = comparison.best, comparison.undecided

    def is_shaded(result: Result) -> bool:
        is_tied = best is not None and (result.value, result.exact_value) == (best.value, best.exact_value)
        return is_tied or any(result is rival for rival in undecided)

    rows = [
        (is_shaded(result), list(map(_text, comparison_row(comparison, result))))
        for result in comparison
        if result.status != "skipped"
    ]
    notes = "".join(
        ('<li class="alarm">' if note.startswith("DISAGREEMENT") else "<li>") + f"{_text(note)}</li>"
        for note in comparison_notes(comparison)
    )
    return (_table(COLUMNS, rows, NUMERIC_COLUMNS) if rows else "") + (f"<ul>{notes}</ul>" if notes else "")


def _solution(result: Result | None) -> str:
    if result is None or not (lines := solution_text(result)):
        return ""
    text = "\n".join(map(_text, lines))
    return f"<details><summary>The solution by {_text(result.method)}</summary><pre>{text}</pre></details>"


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
        link = f'<a href="#instance-{position}">{_text(problem.name)}</a>'
        found = [best.method, best.status, value_text(best)] if best else ["", "no solution", ""]
        if best and comparison.undecided:
            found[0] = "undecided: " + ", ".join(result.method for result in (best, *comparison.undecided))
        rows.append((False, [link, problem.kind, *map(_text, found), str(len(problem.network))]))
    return _table(
        ("instance", "problem", "best by", "status", "value", "vertices"), rows, ("value", "vertices")
    )


def check_report(path: str | os.PathLike[str]) -> None:
    check_destination(Path(path), (".html", ".htm"), "a report")


def write_report(comparisons: Sequence[Comparison], path: str | os.PathLike[str]) -> None:
    """One page that needs no other file, no network and no script."""
    check_report(path)
    subject = comparisons[0].problem.name if len(comparisons) == 1 else f"{len(comparisons)} instances"
    sections = [
        f'<h2 id="instance-{position}">{_text(headline(comparison.problem))}</h2>'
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
        f"<style>{_STYLE}{_PAGE_STYLE}</style></head><body>",
        f'<h1>Methods compared on {_text(subject)}</h1><p class="aside">{_EXPLANATION}</p>',
        _fragment(_overview(comparisons) if len(comparisons) > 1 else "", *sections),
        "</body></html>\n",
    ]
    write_atomically(Path(path), "\n".join(page))
