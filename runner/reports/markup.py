"""The pieces that all HTML is made of. In each, a name is only ever text."""

import html
from collections.abc import Iterable, Mapping, Sequence

from snowbound.runner.reports.text import plain

# Colours are inherited or translucent, so that a fragment suits a dark notebook too.
STYLE = """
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
.snowbound pre.mathematics{white-space:pre;max-height:none}
.snowbound .branches{margin-left:.3em;padding-left:1.2em;border-left:2px solid #8884}
.snowbound .tree p{margin:.25em 0}
.snowbound summary{cursor:pointer;margin:.6em 0}
.snowbound .pictures{display:flex;flex-wrap:wrap;align-items:flex-start;gap:12px;margin:1em 0}
.snowbound img{width:100%;max-width:594px;height:auto;border:1px solid #8883;border-radius:8px;
 box-sizing:border-box}
"""


def escape(text: object) -> str:
    """A notebook would typeset what lies between dollar signs, unless an element parts them."""
    escaped = html.escape(plain(text))
    return escaped.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def fragment(*parts: str) -> str:
    return f'<div class="snowbound tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def html_table(
    header: Sequence[str], rows: Iterable[tuple[bool, Sequence[str]]], numeric: Sequence[str]
) -> str:
    """Each row is whether to shade it, and its cells as HTML."""

    def cells(tag: str, row: Sequence[str]) -> str:
        kinds = (' class="number"' if name in numeric else "" for name in header)
        return "".join(f"<{tag}{kind}>{cell}</{tag}>" for kind, cell in zip(kinds, row, strict=True))

    body = "".join(
        ('<tr class="best">' if best else "<tr>") + cells("td", row) + "</tr>" for best, row in rows
    )
    head = f"<thead><tr>{cells('th', header)}</tr></thead>"
    return f'<div class="wide"><table>{head}<tbody>{body}</tbody></table></div>'


def titled(title: str, *parts: str) -> str:
    """A fragment that brings its own style, as a notebook needs. The parts are HTML."""
    return fragment(f"<style>{STYLE}</style><strong>{escape(title)}</strong>", *parts)


def facts_table(facts: Mapping[str, str]) -> str:
    rows = (f"<tr><th>{escape(label)}</th><td>{escape(text)}</td></tr>" for label, text in facts.items())
    return f"<table>{''.join(rows)}</table>"


def preformatted(lines: Iterable[str], kind: str = "") -> str:
    text = "\n".join(map(escape, lines))
    return f'<pre class="{kind}">{text}</pre>' if kind else f"<pre>{text}</pre>"
