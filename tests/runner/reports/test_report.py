from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import awkward_names
import cases
import pytest

import snowbound
from snowbound.runner.reports.pages import write_report


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_names_stay_text(tmp_path):
    ordering = snowbound.compare(awkward_names.ordering(), "dp,greedy,star-rule")
    write_report([ordering, snowbound.compare(awkward_names.traveler(), "search")], tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert not {"script", "b"} & set(page.tags)
    assert all(name in page.text for name in [*awkward_names.NAMES[:-1], "<script>$y$", "star-rule skipped"])
    assert "\x1b" not in page.text
    assert all(link.startswith(("data:", "#")) for link in page.links)
    pictures = [b64decode(link.partition(",")[2]) for link in page.links if link.startswith("data:image")]
    assert [ElementTree.fromstring(picture).tag[-3:] for picture in pictures] == ["svg"] * 4


def test_a_notebook_shows_the_facts_and_a_picture():
    result = snowbound.solve(awkward_names.ordering(), "dp")
    source = result._repr_html_()
    page = Page(source)
    assert page.tags.count("img") == 1
    assert all(part in page.text for part in ("optimal", f"value{result.value:g}", "$x$", "<b>"))
    assert "$x$" not in source  # MathJax would typeset it


def test_a_disagreement_stands_out():
    result = snowbound.solve(cases.load("gsp-0"), "dp")
    wrong = replace(
        result, method="mip", status="unknown", walk=None, value=None, exact_value=None, bound=1e9
    )
    assert (
        '<li class="alarm">DISAGREEMENT'
        in snowbound.Comparison(result.problem, (result, wrong))._repr_html_()
    )


def test_a_comparison_without_a_solution(tmp_path):
    write_report([snowbound.compare(cases.load("gsp-0"), "star-rule")], tmp_path / "report.html")
    assert "star-rule skipped" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(snowbound.InputError, match=r"\.html"):
        write_report([], tmp_path / "report.pdf")
