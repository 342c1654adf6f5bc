"""--constraints, as people write it."""

import json

import openpyxl
import pytest

import snowbound as sb

ROADS = "from,to,length\ns,a,1\na,b,1\nb,c,1\n"
ALL = (sb.Precedence("b", "a"), sb.Deadline("c", 7.5), sb.Forbid("s", "c"))
RECORDS = [
    {"kind": "precedence", "before": "b", "after": "a"},
    {"kind": "deadline", "vertex": "c", "length": 7.5},
    {"kind": "forbid", "u": "s", "v": "c"},
]


@pytest.fixture
def load(tmp_path):
    def with_rules(text, **options):
        (tmp_path / "roads.csv").write_text(ROADS)
        if isinstance(text, str):
            (tmp_path / "rules.txt").write_text(text)
            text = tmp_path / "rules.txt"
        return sb.load(tmp_path / "roads.csv", start="s", constraints=text, **options).constraints

    return with_rules


@pytest.mark.parametrize(
    "source",
    [
        "kind,before,after,vertex,length,u,v\nprecedence,b,a,,,,\ndeadline,,,c,7.5,,\nforbid,,,,,s,c\n",
        "id;Type;From;To;Length;Note\n1;Precedence;b;a;;fuel\n2;DEADLINE;c;;7,5;\n3;forbidden;s;c;;\n",
        "kind,u,v\nprecedence,b,a\ndeadline,c,7.5\nforbid,s,c\n",
        "kind,a,b\nprecedence,b,a\ndeadline,c,7.5\nforbid,s,c\n",
        json.dumps(RECORDS),
        json.dumps({"constraints": RECORDS}),
        RECORDS,
        ALL,
    ],
)
def test_every_layout(load, source):
    assert load(source) == ALL


def test_headings_tell_the_kind(load):
    assert load("before,after\nb,a\n") == ALL[:1]
    assert load("stop,deadline (km)\na,\nc,7.5\n") == ALL[1:2]
    assert load("vertex,required\na,no\nc,yes\n", penalties=1) == (sb.Require("c"),)


def test_a_workbook(load, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Rules"], ["Vertex", "Due"], ["c", 7.5]):
        book.active.append(row)
    book.save(tmp_path / "rules.xlsx")
    assert load(tmp_path / "rules.xlsx") == ALL[1:2]


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        ("before,after\nb,x\n", {}, "rules.txt: line 2: unknown vertex 'x'"),
        ("before,after\nb,\n", {}, "line 2: precedence takes before and after"),
        ("before,after\nb,a\n", {"penalties": 1}, "precedence does not apply to pc-tsp"),
        ("before,after\nb,a\n", {"goal": "c"}, "--constraints does not apply to ctp"),
        ("kind,u,v\nforbd,a,b\n", {}, "did you mean 'forbid'"),
        ("kind,u,v,length\nforbid,a,b,3\n", {}, "forbid has no use for 'length'"),
        ("kind,vertex,length\ndeadline,a,\n", {}, "deadline needs 'length'"),
        ("from,to\na,b\n", {}, "no column for kind"),
        ('[{"kind": "forbid", "u": "a", "v": null}]', {}, "null is not a name"),
    ],
)
def test_bad_files(load, text, options, fault):
    with pytest.raises(sb.InputError, match=fault):
        load(text, **options)
