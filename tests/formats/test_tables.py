import io
import zipfile
from datetime import date
from fractions import Fraction

import openpyxl
import pytest

ENDS = {"start": "a", "goal": "c"}
HEADER = ["u", "v", "length", "p_open"]


def roads(problem):
    pairs = zip(problem.network.edges, problem.weather.p_open, strict=True)
    return [(edge.u, edge.v, edge.length, chance) for edge, chance in pairs]


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, style in formats:
            sheet[cell].number_format = style
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return out.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "u,v,length,p_open\na,b,1250.5,0.25\nb,c,2,\n",
        "FROM;To;Distance (km);P(blocked)\na;b;1.250,5;0,75\nb;c;2;0\n",
        "Source\tTarget\tWeight\tp open\na\tb\t1 250,5\t25 %\nb\tc\t2\t100%\n",
        'cost,p_blocked (%),from,to\n"1,250.5",75,a,b\n2,0,b,c\n',
        "Road length from start to end\n\n,,,\nu, v, length_m, p_open,,\n a , b ,1250.5,1/4,,\n,,,\nb,c,2\n",
        'sep=;\n"";"u";"v";"length";"p_open"\n"1";"a";"b";1250.5;0.25\n# a note\n"2";"b";"c";2;1\n',
        "u  v  length  p_open\na  b  1250.5  0.25\nb  c  2e0  1\n",
        "u,v,length,p_open,p_blocked\na,b,1250.5,0.25,0.75\nu,v,length,p_open,p_blocked\nb,c,2,1,0\n",
        "u,v,length,p_open\na,b,1250.5,0.25\nb,a,1250.5,\nb,c,2,1\nc,b,2,1\n",
        workbook(Roads=[["My roads"], [], HEADER, ["a", "b", 1250.5, 1 - 0.75], ["b", "c", "2", None]]),
        workbook(
            [("D2", "0%")], S=[["u", "v", "cost", "p_open %"], ["a", "b", 1250.5, 0.25], ["b", "c", 2, 100]]
        ),
    ],
    ids=range(11),
)
def test_spellings_of_one_table(read, text):
    assert roads(read(text, **ENDS)) == [("a", "b", 1250.5, 0.25), ("b", "c", 2, 1)]


def test_columns_by_flag(read, refusal):
    text = "von,nach,km,probability\na,c,3,0.25\n"
    names = "from=von,v=nach,length=KM"
    assert "no column for u among 'von'" in refusal(text, **ENDS)
    assert "open, or that it is blocked?" in refusal(text, columns=names, **ENDS)
    assert roads(read(text, columns=names + ",p_blocked=probability", **ENDS)) == [("a", "c", 3, 0.75)]
    assert read(text, columns=names, problem="trp", start="a").evaluate("ac") == 3
    assert "no table has a column 'kms'" in refusal("u,v,cost\na,c,1\n", columns="length=kms", start="a")


@pytest.mark.parametrize(
    ("text", "decimal", "length"),
    [
        ("u,v,length\na,c,1.250\n", None, 1.25),
        ("u;v;length\na;c;1,250\n", None, 1.25),
        ("u;v;length;p_open\na;c;1.250;0.5\n", None, 1.25),
        ("u;v;length\na;c;1.250\n", None, None),
        ("u;v;length\na;c;1.250\na;c;3,5\n", None, None),
        ("u\tv\tlength\tp_open\na\tc\t1.250\t0,5\n", None, None),
        ('u,v,length\na,c,"1,250"\n', None, None),
        ('u,v,length\na,c,"1,250"\n', "point", 1250),
        ("u;v;length\na;c;1.250\n", "comma", 1250),
    ],
)
def test_a_mark_before_three_digits_is_never_guessed_to_be_thousands(read, refusal, text, decimal, length):
    if length is None:
        assert "--decimal" in refusal(text, **ENDS)
    else:
        assert read(text, decimal=decimal, **ENDS).network.lengths[0] == length


def test_directions(read, refusal, caplog):
    text = "u,v,length,one way\na,b,1,yes\nb,c,1,no\nc,a,5,TRUE\n"
    assert read(text, start="b").network.successors == ({1: 1}, {2: 1}, {1: 1, 0: 5})
    assert "--give-up" in refusal(text, p_open="0.5", **ENDS)
    assert read(text, start="a", penalties="1").network.one_way == (True, False, True)
    assert read(text, two_way=True, **ENDS).network.is_symmetric
    uphill = "u,v,length\na,c,5\nc,a,3\n"
    assert read(uphill, start="a", directed=True).evaluate("ac") == 5
    assert read(uphill, start="a").evaluate("ac") == 3
    assert "pass --directed" in caplog.text
    assert "one state" in refusal("u,v,length,p_open\na,c,1,0.5\nc,a,1,0.4\n", directed=True, **ENDS)


@pytest.mark.parametrize("slip", ["MILL", "mill.", "ｍｉｌｌ"])
def test_names_that_look_alike_get_a_warning(read, caplog, slip):
    text = "u,v,length,p_open\na,mill,1,1\n{},c,1,0.5\na,c,5,1\n"
    read(text.format("mill"), **ENDS)
    assert not caplog.text
    assert len(read(text.format(slip), **ENDS).network) == 4
    assert "are read as two vertices" in caplog.text
    assert repr(slip) in caplog.text


def test_roads_with_their_own_ids_stay_parallel(read):
    assert read("id,u,v,length\nx,a,c,1\ny,c,a,1\n", **ENDS).network.edge_ids == ("x", "y")


def test_a_workbook_holds_its_own_vertices_and_scenarios(read, refusal):
    edges = [HEADER[:3], [1, 2, 0.1 + 0.2], [2, 3.0, 1.125]]
    nodes = [["node", "x", "y", "probability"], [3, 1, 2, 0.5]]
    problem = read(workbook(Edges=edges, Nodes=nodes), start=1, problem="multi-gsp")
    assert problem.network.lengths == (Fraction("0.3"), 1.125)
    assert (problem.probabilities, problem.network.positions) == ({"3": 0.5}, {"3": (1, 2)})
    storms = [["probability", "blocked"], [0.5, "1-2"], [0.5, None]]
    assert read(workbook(Edges=edges, Scenarios=storms), start=1, goal=3).scenarios[0].members == {0}
    twice = workbook(Summer=edges, Winter=edges[:2], Sites=nodes)
    assert "--sheet" in refusal(twice, start=1)
    assert len(read(twice, start=1, sheet="winter").network) == 2
    assert read(twice, start=1, sheet="Summer", probabilities="in.txt#Sites").probabilities == {"3": 0.5}


def test_a_formula_gives_its_saved_value(read, refusal):
    content = workbook(S=[HEADER, ["a", "c", 1, "=1/4"]])
    assert "row 2, p_open: the cell is a formula with no saved value" in refusal(content, **ENDS)
    computed = edited(edited(content, b"<v />", b"<v/>"), b"<v/>", b"<v>0.25</v>")
    assert roads(read(edited(computed, b"<v></v>", b"<v>0.25</v>"), **ENDS)) == [("a", "c", 1, 0.25)]


def test_a_workbook_expands_no_entities(refusal):
    content = edited(workbook(S=[HEADER]), b"<worksheet ", b'<!DOCTYPE w [<!ENTITY e "x">]><worksheet ')
    assert "entities" in refusal(content, **ENDS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("u,v,length\na,c,-1\n", "line 2, length: -1 is negative"),
        ("u,v,length\na,c,\n", "line 2: 'length' is empty"),
        ("u,v,length\na,c,1,5\n", "line 2: it has more cells"),
        ("u,v,length,p_open\na,c,1,30\n", "or be written 30%"),
        ("u,v,length,p_opne\na,c,1,0.5\n", "is the column 'p_opne'"),
        ("u,v,length,p_open,p_blocked\na,c,1,0.5,0.4\n", "do not sum to 1"),
        ("u,v,length,p_open\na,c,1,0.5\nb,c,1", "line 3: the last row ends early"),
        ('u,v,length\na,"c,1\nb,c,1\n', "line 2: a quote is opened and never closed"),
        ("u,v,cost,distance\na,c,1,2\n", "both 'cost' and 'distance'"),
        ("u,v,length,Length\na,c,1,2\n", "both 'length' and 'Length'"),
        ("a,c,1\n", "no column for u"),
        ("u,v,length\n", "no rows"),
        ("u,v,length\na,b,1\nc,d,1\n", "'c' can never be reached"),
        pytest.param(workbook(S=[HEADER, ["a", date(2024, 1, 2), 1]]), "v: the cell is a date", id="date"),
    ],
)
def test_bad_tables(refusal, text, cause):
    assert cause in refusal(text, **ENDS)
