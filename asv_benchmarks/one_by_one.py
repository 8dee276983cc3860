"""Loops that score one candidate at a time: Operon's candidates, on 100 samples."""

import os
import subprocess
import sys

import numba
import numpy as np

import isalsr_fast as isr
from tests.datasets import data_file, read_lines
from tests.fit_problems import VARIABLES, X

Y = X[:, 0] * X[:, 1] / (1 + X[:, 2])


def candidates(count):
    """Spread evenly over a run, repeats included."""
    lines = read_lines(data_file("engines/operon_feynman.txt.gz"))
    return lines[:: max(len(lines) // count, 1)][:count]


def with_eval(formulas):
    names = {name: getattr(np, name) for name in ("sin", "cos", "exp", "log")}
    names |= dict(zip(VARIABLES, X.T.copy(), strict=True))
    with np.errstate(all="ignore"):
        return [np.mean((eval(text, names) - Y) ** 2) for text in formulas]  # noqa: S307 - our data


def with_batch_calls(formulas):
    return [isr.score(isr.parse(text, variables=VARIABLES), X, Y)[0] for text in formulas]


def make_workspace():
    return isr.Workspace(X, Y, variables=VARIABLES)


def with_workspace(work, formulas):
    scores = []
    for text in formulas:
        work.load_formula(text)
        scores.append(work.score())
    return scores


def pack(formulas):
    """The text end to end, and where each formula starts."""
    data = np.frombuffer("".join(formulas).encode(), np.uint8)
    return data, np.cumsum([0, *map(len, formulas)])


@numba.njit
def in_compiled_code(work, data, offsets, keys, scores):
    """Load each formula, and fill in as much of `keys` and `scores` as there is."""
    for row in range(len(offsets) - 1):
        work.load_formula(data[offsets[row] : offsets[row + 1]])
        if row < len(keys):
            keys[row, 0], keys[row, 1] = work.key()
        if row < len(scores):
            scores[row] = work.score()


USERS_PROGRAM = """
import numba, isalsr_fast as isr

@numba.njit(nogil=True)
def best_new(work, seen, texts):
    best = 1e300
    for text in texts:
        if work.load_formula(text) == 0 and seen.add(work.key()):
            best = min(best, work.score())
    return best

assert best_new(isr.Workspace([1, 2], [2, 4]), isr.Seen(), ("x0", "2*x0")) == 0
"""


def run_python(*arguments):
    """In a new process, with the cache that this one has."""
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, *arguments], env=settings, check=True)
