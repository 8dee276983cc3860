"""`OperatorSet.extend` leaves the user's functions as they were, and keeps their guards."""

import math
import types
from math import sqrt

import numba
import numpy as np
import pytest

import isalsr_fast as isr


def ours(function, points, arity=1):
    operators = isr.OperatorSet("ieee").extend("f", function, arity)
    names = ["x", "y"][:arity]
    dags = isr.parse(f"f({', '.join(names)})", names, operators=operators)
    return isr.evaluate(dags, points)[0].tolist()


@pytest.mark.parametrize("route", ["given", "called", "in a module", "called before"])
def test_an_njit_function_is_left_as_it_was(route):
    inverse = numba.njit(lambda a: 1 / a)
    module = types.ModuleType("mine")
    module.inverse = inverse
    if route == "called before":
        inverse(2.0)
    routes = {"called": lambda a: inverse(a), "in a module": lambda a: module.inverse(a)}
    assert ours(routes.get(route, inverse), [0.0, 2.0]) == [np.inf, 0.5]
    with pytest.raises(ZeroDivisionError):
        inverse(0.0)


def guarded_division(a, b):
    try:
        return a / b
    except Exception:
        return 1.0


def guarded_math(a):
    try:
        return math.log(a) + sqrt(5 - a) + 1 / math.exp(1 / a)
    except Exception:
        return 7.0


def test_a_guard_catches_what_it_catches_in_python():
    assert ours(guarded_division, [[1, 0], [1, 2]], 2) == [1, 0.5]
    assert ours(lambda a: guarded_division(3, a) + 1 / (a - 1), [0, 1]) == [0, np.inf]
    points = [-1.0, 0.0, 1e-4, 2.0, 6.0]
    assert ours(guarded_math, points) == pytest.approx(list(map(guarded_math, points)))


def test_a_guard_that_compiled_code_would_lose_is_refused():
    def power(a):
        try:
            return a**-0.5 if a >= 0 else 0.0
        except Exception:
            return 1.0

    with pytest.raises(
        isr.InputError, match=r"at \(0\) the operator 'f' gives 1 in Python, but inf"
    ):
        ours(power, [1.0])
