import io
import math

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from pytest import approx

import fuzzyopt as fo
from fuzzyopt.results import plots


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_a_number_is_drawn_on_the_given_axis_with_the_given_style(ax):
    assert fo.Trapezoidal(1, 2, 3, 5, height=0.8).plot(ax, color="red") is ax
    assert ax.lines[0].get_xydata().tolist() == [[1, 0], [2, 0.8], [3, 0.8], [5, 0]]
    assert ax.lines[0].get_color() == "red"


def test_without_an_axis_a_new_one_shows_the_curve():
    ax = (fo.Triangular(0, 1, 1) ** 2).plot()
    values, grades = ax.lines[0].get_xydata().T
    pyplot.close(ax.figure)
    assert np.interp(0.3, values, grades) == approx(math.sqrt(0.3), abs=2e-3)


def test_an_unbounded_side_levels_off_into_an_arrow(ax):
    fo.PiecewiseLinear([0, 0.5, 1], [0, 1, 2], [math.inf, 5, 4]).plot(ax)
    assert ax.lines[0].get_xydata()[-2:].tolist() == [[5, 0.5], [6, 0.5]]
    assert ax.collections[-1].get_offsets().tolist() == [[6, 0.5]]


def test_a_notebook_gets_a_sketch_and_escaped_text():
    for number in (fo.Triangular(1, 2, 4) ** 2, fo.PiecewiseLinear([0, 1], [-math.inf] * 2, [math.inf] * 2)):
        sketch = number._repr_html_()
        assert "<polyline" in sketch and "&lt;FuzzyNumber" in sketch and "nan" not in sketch


@pytest.mark.parametrize("count", [1, 3, 12])
def test_names_are_drawn_as_written(ax, count):
    names = ["$a^$", "_first", "bell\x07", *map(str, range(9))][:count]
    plots.draw(dict.fromkeys(names, fo.Triangular(1, 2, 3)), ax)
    buffer = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(buffer, format="svg")
    assert all(f">{name}<" in buffer.getvalue() for name in ["$a^$", "_first", r"bell\x07"][:count])


def test_many_numbers_become_a_range_chart_sorted_by_core(ax):
    plots.draw({f"n{i}": fo.Triangular(-i, i, 2 * i) for i in (3, 1, 9, 4, 5, 2, 6, 8, 7)}, ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == [f"n{i}" for i in range(9, 0, -1)]
    assert (ax.patches[0].get_x(), ax.patches[0].get_width()) == (-9, 27)


def test_merged_bars_still_cover_the_widest_range(ax):
    core = np.tile(np.linspace(1, 2, 5000)[:, None], 2)
    support = core + np.array([-0.1, 0.1])
    support[2502] = -7, 11
    plots.ranges([str(i) for i in range(5000)], support, core, ax)
    outline = ax.collections[0].get_paths()[0].vertices
    assert (outline[:, 0].min(), outline[:, 0].max()) == (-7, 11)
    assert len(outline) < 5000
