"""A user's functions, each to be run by Python and compiled. Numba keeps their builds."""

import numba
import numpy as np

import isalsr_fast as isr

CACHE = not numba.config.BOUNDSCHECK  # Numba would load builds that check nothing
X = np.random.default_rng(0).uniform(0.5, 3, (37, 3))
Y = X[:, 0] * X[:, 1] / (1 + X[:, 2])
TABLE = ["add", "mul", "div", "sin", ("add", 3), "const", ("var", 0), ("var", 2), 2, None, "log10"]


@numba.njit(cache=CACHE)
def load_formula(work, text):
    return work.load_formula(text)


@numba.njit(cache=CACHE)
def load_string(work, text, constants):
    return work.load_string(text, constants)


@numba.njit(cache=CACHE)
def load_prefix(work, opcodes, constants):
    return work.load_prefix(opcodes, constants)


@numba.njit(cache=CACHE)
def simplify(work, for_fitting):
    return work.simplify(for_fitting)


@numba.njit(cache=CACHE)
def fit(work):
    return work.fit()


@numba.njit(cache=CACHE, nogil=True)
def observe(work):
    keys = work.key(), work.key(False), work.key("fixed")
    return keys, work.score(), work.evaluate(), work.constants()


def expect(dags, X=X, y=Y, **options):
    """What `observe` should give for each row, by the batch calls."""
    keys = [isr.keys(dags, by_value).tolist() for by_value in (True, False, "fixed")]
    scores, values = isr.score(dags, X, y, **options), isr.evaluate(dags, X)
    return [
        (
            tuple(tuple(column[row]) for column in keys),
            scores[row],
            values[row],
            dags.constants[row],
        )
        for row in range(len(dags))
    ]


def assert_holds(work, expected):
    """In Python and in compiled code. The values are equal to the last bit."""
    for function in observe, observe.py_func:
        keys, score, values, constants = function(work)
        assert (keys, score) == expected[:2]
        assert np.array_equal(values, expected[2], equal_nan=True)
        assert np.array_equal(constants, expected[3], equal_nan=True)
