import subprocess
import sys
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

import isalsr_fast as isr
from isalsr_fast._explore.pictures.diagrams import Drawing
from isalsr_fast._explore.pictures.scenes import Arrow, Box
from tests.datasets import ROOT
from tests.support import draw_strings

plt = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def place(figure, wanted):
    return next(text.get_position() for text in figure.axes[0].texts if text.get_text() == wanted)


def covers(box, point):
    x, y = box.centre
    return abs(point[0] - x) <= box.width / 2 + 1e-6 and abs(point[1] - y) <= box.height / 2 + 1e-6


@pytest.mark.parametrize("string", draw_strings(25, 0, "+*^skk", max_tokens=40))
def test_arrows_join_the_nodes_of_their_edges_and_touch_no_other(string):
    dag = isr.decode(string, 2)
    scene = Drawing(dag, all_edges=True).scene()
    boxes = [s for s in scene.shapes if isinstance(s, Box) and s.width != s.height]
    arrows = [shape.points for shape in scene.shapes if isinstance(shape, Arrow)]

    def nodes_at(point):
        return [node for node, box in enumerate(boxes) if covers(box, point)]

    assert len(boxes) == 2 + len(dag.labels[0])
    assert [nodes_at(a[0]) + nodes_at(a[-1]) for a in arrows] == dag.edges[0].tolist()
    for points in arrows:
        assert all(lower[1] > upper[1] for lower, upper in pairwise(points))
        assert not any(map(nodes_at, points[1:-1]))
    for a, b in combinations(boxes, 2):
        assert a.centre[1] != b.centre[1] or 2 * abs(a.centre[0] - b.centre[0]) > a.width + b.width


@pytest.mark.parametrize(("base", "exponent"), ["xy", "yx"])
def test_operands_are_numbered_and_read_from_the_left(base, exponent):
    figure = isr.plot.dag(isr.parse(f"{base}^{exponent}"))
    assert place(figure, base) < place(figure, exponent)
    assert place(figure, "1") < place(figure, "2")


def test_all_edges_adds_what_carries_no_value():
    dag = isr.parse("3.5 * b", ["a", "b"])
    assert sorted(texts(isr.plot.dag(dag))[:-1]) == ["3.5", "b", "×"]
    assert "a" in texts(isr.plot.dag(dag, all_edges=True))


def test_all_text_lies_in_the_figure_and_none_is_read_as_math():
    figure = isr.plot.dag(isr.decode("VsnV+nnc", variables=[r"$\nope$", "long_name_" * 5]))
    figure.canvas.draw()
    assert r"$\nope$" in texts(figure)
    for text in figure.axes[0].texts:
        assert figure.bbox.count_contains(text.get_window_extent().corners()) == 4


def test_drawing_into_given_axes():
    figure, ax = plt.subplots()
    assert isr.plot.dag("Vs", n_vars=1, ax=ax) is figure
    assert "sin" in texts(figure)


def test_panels_of_a_trace_a_path_and_a_neighbourhood():
    shown = texts(isr.plot.trace(isr.trace_decode("VsNVc", 1), [0, -1]))
    assert [text[:2] for text in shown if text[1:3] == ". "] == ["0.", "3."]
    shown = texts(isr.plot.edit_path(isr.edit_path("", "Vs", n_vars=1)))
    assert {"does not decode", "sin(x0)"} <= set(shown)
    found = isr.neighbourhood("Vs", "sc", n_vars=1)
    assert {"sin(x0)", "cos(x0)"} <= set(texts(isr.plot.neighbourhood(found)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: isr.plot.dag(["Vs", "Vc"], n_vars=1), "one row, not 2"),
        (lambda: isr.plot.dag("Vs" * 201, n_vars=1), "too large to draw"),
        (lambda: isr.plot.trace(isr.trace_decode("W" * 64, 1)), "choose some with steps="),
        (lambda: isr.plot.dag(isr.parse("+".join(f"v{i}" for i in range(200)))), "201 nodes"),
        (lambda: isr.plot.dag("Vs", n_vars=1, ax=[]), "one matplotlib Axes, not list"),
        (lambda: isr.plot.trace(isr.trace_decode("Vs", 1), [7]), "there are 2 steps"),
        (lambda: isr.plot.neighbourhood(isr.neighbourhood("", n_vars=1)), "no classes to draw"),
        (lambda: isr.plot.trace("Vs"), "the result of trace_decode"),
        (lambda: isr.plot.edit_path("Vs"), "the result of edit_path"),
        (lambda: isr.plot.neighbourhood("Vs"), "the result of neighbourhood"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(isr.InputError, match=message):
        call()


def test_without_matplotlib_the_extra_is_named():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import isalsr_fast as isr;"
        "isr.plot.dag('Vs', n_vars=1)"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert "pip install 'isalsr-fast[plot]'" in run.stderr


def cells(dags):
    return ["".join(td.itertext()) for td in ElementTree.fromstring(dags._repr_html_()).iter("td")]


def test_a_notebook_shows_formulas_and_escapes_them():
    dags = isr.decode(["Vs", "V<"], variables=["<b>&"], errors="mask")
    assert cells(dags) == [isr.to_infix(dags)[0], f"masked: {dags.errors[1].split(': ', 1)[1]}"]


def test_a_notebook_shows_a_bounded_amount():
    assert cells(isr.decode(["Vs"] * 5000, 1))[19:] == ["sin(x0)", "4,980 more"]
    assert cells(isr.decode("VsN" * 1000, 1)) == ["1,000 nodes: too long to show"]
    assert isr.decode([], 1)._repr_html_() is None
