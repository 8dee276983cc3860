"""What the moves know: the search's setting, and how models depend on their subexpressions."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import offsets_of, wrap_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import ADD, MUL
from isalsr_fast._kernels.search.grafting import FREE
from isalsr_fast._search.trees import Grammar, Trees, is_constant
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.derivatives import differentiate


class Setting(NamedTuple):
    grammar: Grammar
    X: Array
    data: BoundData
    max_size: int
    rng: np.random.Generator


class Parents(NamedTuple):
    """Models, with arrays by the places of their subexpressions."""

    trees: Trees
    slopes: Array  # [place, sample]: of the model by the subexpression
    effects: Array  # the slopes times the subexpression's values
    mean: Array  # of those values, weighted by the slopes' squares
    magnitude: Array  # their root mean square, likewise


def draw_prices(rng: np.random.Generator, bounds: tuple[float, float], count: int) -> Array:
    """Prices of a symbol, in the logarithm of the loss: as often small as large."""
    return np.exp(rng.uniform(np.log(bounds[0]), np.log(bounds[1]), count))


def examine(setting: Setting, trees: Trees) -> Parents:
    """Write each subexpression v as 0 + 1 * v, and differentiate by the 0 and the 1."""
    probes = np.zeros((len(trees.values), 5), trees.values.dtype)
    probes["opcode"], probes["value"] = (ADD, FREE, MUL, FREE, 0), (0, 0, 0, 1, 0)
    probes[:, -1] = trees.values
    dags = setting.grammar.to_dags(wrap_ragged(probes.ravel(), trees.offsets * 5))
    by_constant = differentiate(dags, setting.X, workers=1).values
    by_constant = np.where(np.isfinite(by_constant), by_constant, 0)
    first = offsets_of(2 + is_constant(trees))[:-1]
    slopes, effects = by_constant[first], by_constant[first + 1]
    total = np.square(slopes).sum(axis=1)
    mean = (slopes * effects).sum(axis=1) / total
    magnitude = np.sqrt(np.square(effects).sum(axis=1) / total)
    magnitude[~(np.isfinite(magnitude) & (magnitude > 0))] = 1
    return Parents(trees, slopes, effects, np.where(np.isfinite(mean), mean, 1), magnitude)


def compare(data: BoundData, values: Array, power: float) -> tuple[Array, Array]:
    """The residual between powers of y and of a model, and the factor on the model's slopes.

    Power 0 stands for the logarithm.
    """
    y = data.y
    weights = np.ones(len(y)) if data.weights is None else np.sqrt(data.weights)
    if power == 1:
        return (y - values) * weights, weights
    if not (y * values > 0).all():  # then only the weights can follow the power
        weights = weights / (abs(y) + np.median(abs(y)) + np.finfo(float).tiny)
        return (y - values) * weights, weights
    ratio = y / values
    weights = weights * (abs(values) / abs(values).max()) ** power
    residual = np.log(ratio) if power == 0 else (ratio**power - 1) / power
    return weights * residual, weights / values
