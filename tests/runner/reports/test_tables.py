import csv
import re

import awkward_names
import cases
import pytest

import snowbound
from snowbound.runner.reports.tables import check_table, write_table


def written(tmp_path, suffix, *problems):
    comparisons = [snowbound.compare(problem, "dp,greedy,star-rule") for problem in problems]
    write_table(comparisons, tmp_path / f"table{suffix}")
    return (tmp_path / f"table{suffix}").read_text(encoding="utf-8")


def test_csv_keeps_every_digit_and_every_method(tmp_path):
    rows = list(
        csv.DictReader(written(tmp_path, ".csv", cases.load("gsp-0"), cases.load("gsp-1")).splitlines())
    )
    assert [row["status"] for row in rows] == ["optimal", "feasible", "skipped"] * 2
    assert float(rows[0]["value"]) == float(cases.OPTIMA["gsp-0"])
    assert float(rows[1]["ratio"]) == float(rows[1]["value"]) / float(rows[0]["value"])
    assert rows[2]["reason"]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1"])
def test_csv_holds_no_formula(tmp_path, name):
    rows = csv.DictReader(written(tmp_path, ".CSV", awkward_names.ordering(name)).splitlines())
    assert next(rows)["instance"] == "'" + name


def test_markdown_shows_names_as_they_are(tmp_path):
    markdown = pytest.importorskip("markdown_it").MarkdownIt().enable("table")
    names = [*awkward_names.NAMES[:-1], "*a*", "[a](b)", "&amp;"]
    tokens = markdown.parse(written(tmp_path, ".md", *map(awkward_names.ordering, names)))
    firsts = [tokens[i + 2].children for i, token in enumerate(tokens) if token.type == "tr_open"]
    assert [[(part.type, part.content) for part in cell] for cell in firsts[1::3]] == [
        [("text", name)] for name in names
    ]


def test_latex_has_no_live_sign(tmp_path):
    text = written(tmp_path, ".tex", *map(awkward_names.ordering, awkward_names.NAMES))
    rows = [line.removesuffix(r" \\").split(" & ") for line in text.splitlines() if line.endswith(r" \\")]
    assert {len(row) for row in rows} == {9}
    assert [row[0] for row in rows[1:13:3]] == [r"\$x\$", r"\textless{}b\textgreater{}", "=1+1", r"a\_b\%"]
    for row in rows:
        assert not set(re.sub(r"\\text[a-z]+\{\}|\\[#$%&_{}]|\{[*[]\}", "", row[0])) & set(
            "\\#$%&_{}~^<>|[\x1b"
        )


@pytest.mark.parametrize("path", ["table.xls", "table", "no/such/table.csv"])
def test_a_bad_path_is_refused_ahead(tmp_path, path):
    with pytest.raises(snowbound.InputError, match="table"):
        check_table(tmp_path / path)
