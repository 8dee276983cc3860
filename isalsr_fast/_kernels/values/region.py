"""The step of Levenberg-Marquardt: the best of a linear model within a trust region.

All is in scaled units, in which no column of the Jacobian J is longer than 1.
"""

import math

import numpy as np

from isalsr_fast._kernels.base.jit import Record, helper, inline, record
from isalsr_fast._kernels.values.gram import TILE

MAX_FREE = 1000  # constants fitted in one row
# A pivot below this share of its diagonal entry is rounding error: earlier columns span its own.
_REDUNDANT = 2e-14
_LEAST_PIVOT = float(np.finfo(np.float64).smallest_normal)  # its inverse is finite
_SHORTEST, _LONGEST = 0.8, 1.1  # a damped step, over the radius
_MAX_DAMPING_ROUNDS = 30
_BLIND_GROWTH = 100.0  # of the damping, when the step has overflowed

# Both matrices are lower triangles, packed row after row.
MODEL = record(
    size=np.int64,
    normal=(np.float64, (MAX_FREE + 1) * (MAX_FREE + 2) // 2 + TILE),  # J'J; then a row for J'r
    factor=(np.float64, MAX_FREE * (MAX_FREE + 1) // 2),  # L, of J'J + damping = L D L'
    inverse=(np.float64, MAX_FREE),  # of D; 0 for a redundant constant
    gradient=(np.float64, MAX_FREE),  # J'r, for the residuals r
    step=(np.float64, MAX_FREE),
    work=(np.float64, MAX_FREE),
)


@inline
def cell(i: int, j: int) -> int:
    """The place of (i, j) in a packed triangle, for j <= i."""
    return (i * (i + 1) >> 1) + j


@helper
def factorize(model: Record, damping: float) -> None:
    """Without damping, a redundant constant stays where it is.

    A shared step would shrink a and b of a b x alike, so a b could never change sign.
    """
    # Column by column, since a column's entries do not wait for each other. Until its own column is
    # reached, a row holds L D.
    for j in range(model.size):
        own = row = cell(j, 0)
        pivot = model.normal[own + j]
        for k in range(j):
            entry = model.factor[own + k]
            model.factor[own + k] = entry * model.inverse[k]
            pivot -= entry * model.factor[own + k]
        pivot = max(pivot, 0.0) + damping
        moves = pivot > max(_REDUNDANT * model.normal[own + j], _LEAST_PIVOT)
        model.inverse[j] = 1 / pivot if moves else 0.0
        for i in range(j + 1, model.size):
            row += i
            rest = model.normal[row + j]
            for k in range(j):
                rest -= model.factor[row + k] * model.factor[own + k]
            model.factor[row + j] = rest


@inline
def _solve_lower(model: Record) -> float:
    """work = L⁻¹ step. Returns work' D⁻¹ work."""
    squares = 0.0
    for i in range(model.size):
        rest = model.step[i]
        for j in range(i):
            rest -= model.factor[cell(i, j)] * model.work[j]
        model.work[i] = rest
        squares += rest * model.inverse[i] * rest
    return squares


@inline
def _solve_upper(model: Record) -> float:
    """step = L'⁻¹ D⁻¹ work. Returns its squared length."""
    squares = 0.0
    for i in range(model.size - 1, -1, -1):
        rest, at = model.work[i] * model.inverse[i], cell(model.size, i)
        for j in range(model.size - 1, i, -1):  # the newest last, so that the others need not wait
            at -= j + 1
            rest -= model.factor[at] * model.step[j]
        model.step[i] = rest
        squares += rest * rest
    return squares


@helper
def choose_step(model: Record, radius: float, damping: float) -> tuple[float, float, float]:
    """Solve (J'J + damping) step = -J'r with the least damping that keeps it within the radius.

    The given damping is a first guess. Returns the step's length, the damping, and -r'J step, which
    is half the rate of descent.
    """
    for attempt in range(_MAX_DAMPING_ROUNDS + 1):
        factorize(model, damping)
        for i in range(model.size):
            model.step[i] = -model.gradient[i]
        descent = _solve_lower(model)
        squares = _solve_upper(model)
        length = math.sqrt(squares)
        fits, short = length <= _LONGEST * radius, length < _SHORTEST * radius
        if (fits and not (short and damping > 0)) or attempt == _MAX_DAMPING_ROUNDS:
            break
        # Newton's method on 1/length, which is concave: from either side it lands below the root.
        change = (length / radius - 1) * squares / _solve_lower(model)
        if short:
            damping = damping + change if damping + change > _REDUNDANT else 0.0
        else:
            damping += change if 0 < change < np.inf else max(_BLIND_GROWTH * damping, _REDUNDANT)
    return length, damping, descent


@inline
def find_valley(model: Record, i: int) -> tuple[float, float]:
    """If `factorize` found constant i redundant, a step of it that the others make up for.

    Returns its length and -r'J step, or zeros.
    """
    if model.inverse[i] != 0 or model.normal[cell(i, i)] == 0:
        return 0.0, 0.0
    for j in range(model.size):
        model.step[j] = -model.normal[cell(max(i, j), min(i, j))]
    _solve_lower(model)
    squares = _solve_upper(model)
    model.step[i], descent = 1.0, 0.0
    for j in range(model.size):
        descent -= model.gradient[j] * model.step[j]
    return math.sqrt(squares + 1), descent
