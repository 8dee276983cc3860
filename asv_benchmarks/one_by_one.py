"""Loops that score one candidate at a time: Operon's candidates, on 100 samples."""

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
