import subprocess
import sys
from itertools import combinations

import awkward_names
import cases
import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import snowbound
from snowbound import InputError
from snowbound.data.generators import generate
from snowbound.runner.reports.pictures.plotting import check_plot, plot, save_plot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def drawn(subject, kind=None, **options):
    figure = Figure((7, 6), dpi=50)
    ax = plot(subject, kind, figure.add_subplot(), **options)
    FigureCanvasAgg(figure).draw()
    return ax


def words(ax):
    return [text.get_text() for text in ax.texts if text.get_visible()]


def layer(ax, name):
    return next(each for each in ax.collections if each.get_gid() == name)


def test_a_walk_is_drawn_step_by_step_at_its_coordinates():
    result = snowbound.solve(generate("gsp", 8, shape="grid"), "dp")
    lines = layer(drawn(result), "walk").get_segments()
    places = result.problem.network.positions
    assert [tuple(line[0]) for line in lines] == [places[vertex] for vertex in result.walk[:-1]]


def test_labels_never_overlap():
    ax = drawn(snowbound.solve(generate("trp", 55, shape="grid"), "greedy"))
    boxes = [
        text.get_window_extent()
        for text in ax.texts
        if text.get_text().startswith("#") and text.get_visible()
    ]
    assert len(boxes) > 30
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_names_are_never_mathtext():
    policy = snowbound.solve(awkward_names.traveler(), "search")
    assert set(awkward_names.NAMES[:-1]) <= set(words(drawn(policy, "map")))
    assert "$x$–<b> open" in words(drawn(policy, "tree"))
    assert r"$\oops$" in drawn(snowbound.solve(awkward_names.tour(), "lp"), "moats").get_title("left")
    assert any(
        word.endswith(r"\x1b[2J") for word in words(drawn(snowbound.solve(awkward_names.ordering(), "dp")))
    )


def test_a_large_tree_is_cut_and_says_so():
    ax = drawn(snowbound.solve(cases.load("storms-100x24"), "optimistic"), "tree")
    assert "more…" in words(ax)
    assert any(word.startswith("cut to the likeliest") for word in words(ax))


def test_a_planner_is_drawn_from_samples_and_has_no_tree():
    result = snowbound.solve(generate("ctp", 100, shape="grid"), "optimistic", runs=20)
    assert any("weathers drawn" in word for word in words(drawn(result, seconds=0.05)))
    assert drawn(result, "success", seconds=0.05).lines
    with pytest.raises(InputError, match="no tree"):
        drawn(result, "tree")


def test_methods_with_one_curve_share_a_line():
    ax = drawn(snowbound.compare(cases.load("gsp-0"), "dp,dp,greedy,star-rule"), "success")
    assert [text.get_text().split(":")[0] for text in ax.get_legend().get_texts()] == ["dp", "greedy"]


def test_moats_and_fractional_edges():
    result = snowbound.solve(generate("pq-tsp", 12, shape="plane"), "lp")
    ax = drawn(result)
    assert len(layer(ax, "moats").get_offsets()) > 1
    fractional = [edge for edge in result.duals.edges if abs(edge.use - round(edge.use)) > 1e-6]
    assert len(layer(ax, "fractional").get_segments()) == len(fractional) > 0


def test_the_quota_curve_comes_from_fptas_where_there_is_one():
    result = snowbound.solve(cases.load("pq-tsp-tree-0"), "fptas")
    line = drawn(result, "quota").lines[0]
    assert line.get_xydata()[1:, ::-1].tolist() == sorted(map(list, result.details["curve"]))


def test_a_solved_quota_curve_marks_what_is_proved():
    ax = drawn(generate("quota-tsp", 4, shape="star"), "quota", seconds=600)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "shortest tour",
        "the quota asked for",
    ]


def test_the_quota_curve_is_a_step_function_whose_steps_end_at_their_tours():
    table = snowbound.sensitivity("trails")
    line = drawn(table, "quota").lines[0]
    assert line.get_drawstyle() == "steps-pre"
    assert line.get_xydata()[1:].tolist() == [[row.quota, row.length] for row in table.rows]


@pytest.mark.parametrize(
    "name",
    [
        "all-lengths-zero",
        "huge-lengths",
        "tiny-lengths",
        "two-vertices",
        "stay-at-home",
        "quota-out-of-reach",
    ],
)
def test_awkward_instances_are_drawn(name):
    result = snowbound.solve(cases.load(name))
    assert drawn(result).get_title("left") == result.instance
    assert result.value is None or drawn(result, "success").lines


def test_files_repeat_exactly_and_leave_matplotlib_alone(tmp_path):
    problem = cases.load("two-vertices")
    before = dict.copy(matplotlib.rcParams)
    for name, opening in (
        ("a.png", b"\x89PNG"),
        ("a.PDF", b"%PDF"),
        ("a.svg", b"<?xml"),
        ("b.svg", b"<?xml"),
    ):
        save_plot(problem, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(opening)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    assert dict.copy(matplotlib.rcParams) == before


def test_matplotlib_loads_late_and_keeps_the_users_backend():
    script = f"""
import sys, snowbound
from snowbound.runner.reports.pictures.plotting import check_plot, plot
check_plot("a.png", "map")
assert "matplotlib" not in sys.modules
import matplotlib
matplotlib.use("svg")
ax = plot(snowbound.load({str(cases.path("two-vertices"))!r}))
assert matplotlib.get_backend() == "svg" and ax.figure is matplotlib.pyplot.gcf()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("path", "kind", "message"),
    [
        ("a.jpg", None, ".png, .svg, .pdf"),
        ("no/a.png", None, "does not exist"),
        ("a.png", "map,mots", "did you mean 'moats'"),
        ("a.png", "tree", "gsp has no 'tree'"),
    ],
)
def test_what_cannot_be_drawn_is_refused_ahead(tmp_path, path, kind, message):
    with pytest.raises(InputError, match=message):
        check_plot(tmp_path / path, kind, cases.load("gsp-0"))


@pytest.mark.parametrize(("kind", "message"), [("moats", "needs a dual"), ("success", "needs a solution")])
def test_a_picture_says_what_it_lacks(kind, message):
    with pytest.raises(InputError, match=message):
        plot(cases.load("gsp-0"), kind)
