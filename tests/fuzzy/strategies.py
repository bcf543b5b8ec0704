"""Random fuzzy numbers, each with a membership function that is computed without the package."""

import numpy as np
from hypothesis import strategies as st

import fuzzyopt as fo

levels = st.integers(0, 20).map(lambda i: i / 20)


def vertices(count, low=-40, high=40, distinct=False):
    quarters = st.lists(st.integers(low, high), min_size=count, max_size=count, unique=distinct)
    return quarters.map(lambda values: [value / 4 for value in sorted(values)])


def trapezoids(low=-40, high=40, distinct=False):
    return vertices(4, low, high, distinct).map(lambda four: fo.Trapezoidal(*four))


@st.composite
def polygons(draw):
    """A piecewise linear number with sloping sides and any height."""
    alphas = [0, *sorted(draw(st.sets(levels.filter(bool), min_size=1, max_size=4)))]
    outline = draw(vertices(2 * len(alphas), distinct=True))
    return fo.PiecewiseLinear(alphas, outline[: len(alphas)], outline[len(alphas) :][::-1])


def grades(number, x):
    """The membership of x in a piecewise linear number with sloping sides."""
    return np.interp(x, [*number.lower, *number.upper[::-1]], [*number.alphas, *number.alphas[::-1]])


def curved():
    """The example of the FuzzyNumbers tutorial (Gagolewski and Caha)."""
    from scipy.special import betaincinv

    return fo.CutFunctions(lambda a: -5 + 8 * betaincinv(0.4, 3, a), lambda a: 6 + 14 * (1 - a) ** 4)
