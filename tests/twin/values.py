"""The value of a DAG under each operator set, in plain NumPy."""

import math
from functools import cache, reduce

import numpy as np
from scipy import special

LARGEST = np.finfo(float).max
BINARY, VARIADIC = "-/^>L=KIJ%", "+*mM"

IEEE = {
    "+": np.add,
    "*": np.multiply,
    "-": np.subtract,
    "/": np.divide,
    "^": np.power,
    "g": np.negative,
    "i": np.reciprocal,
    "s": np.sin,
    "c": np.cos,
    "e": np.exp,
    "l": np.log,
    "r": np.sqrt,
    "a": np.abs,
    "t": np.tan,
    "h": np.tanh,
    "y": np.sinh,
    "z": np.cosh,
    "S": np.arcsin,
    "O": np.arccos,
    "T": np.arctan,
    "b": np.cbrt,
    "f": np.floor,
    "F": np.ceil,
    "u": np.sign,
    "E": np.vectorize(math.erf),
    "m": np.minimum,
    "M": np.maximum,
    ">": lambda a, b: 1.0 * (a > b),
    "L": lambda a, b: 1.0 * (a >= b),
    "=": lambda a, b: 1.0 * (a == b),
    "K": lambda a, b: np.where(a > 0, b, 0.0),
    "I": lambda a, b: np.where(a, b, -0.0),
    "J": lambda a, b: np.where(a, -0.0, b),
    "R": lambda a: np.where(a > 0, a, 0.0),
    "%": np.mod,
    "o": np.rint,
    "Y": np.arcsinh,
    "Z": np.arccosh,
    "H": np.arctanh,
    "Q": special.erfc,
    "G": special.gamma,
    "times inverse": np.divide,
}


def root_of_magnitude(a):
    return np.sqrt(abs(a))


def log_or_zero(a):
    return np.where(a == 0, 0, np.log(abs(a)))


def protected_power(a, b):
    return np.where((a == 0) & (b < 0), 1, np.where(b == np.floor(b), a, abs(a)) ** b)


def saturated(function):
    return lambda *operands: np.clip(function(*operands), -LARGEST, LARGEST)


PROTECTED = IEEE | {
    "/": lambda a, b: np.where(b == 0, a, a / b),
    "times inverse": lambda a, b: np.where(b == 0, a, a / b),
    "i": lambda a: np.where(a == 0, 1, 1 / a),
    "l": log_or_zero,
    "r": root_of_magnitude,
    "^": protected_power,
    "S": lambda a: np.arcsin(np.clip(a, -1, 1)),
    "O": lambda a: np.arccos(np.clip(a, -1, 1)),
    "%": lambda a, b: np.where(b == 0, a, np.mod(a, b)),
    "Z": lambda a: np.arccosh(np.maximum(a, 1)),
    "H": lambda a: np.where(abs(a) >= 1, 0, np.arctanh(a)),
    "G": lambda a: np.where((a <= 0) & (a == np.floor(a)), 1, special.gamma(a)),
}
SETS = {
    "ieee": IEEE,
    "protected": {label: saturated(function) for label, function in PROTECTED.items()},
    "reference": IEEE
    | {
        "/": lambda a, b: np.where(abs(b) > 1e-10, a / b, 1),
        "times inverse": lambda a, b: np.where(abs(b) > 1e-10, a / b, a),
        "i": lambda a: np.where(abs(a) > 1e-10, 1 / a, 1),
        "l": lambda a: np.log(abs(a) + 1e-10),
        "r": root_of_magnitude,
        "e": lambda a: np.exp(np.clip(a, -500, 500)),
        "^": lambda a, b: (abs(a) + 1e-10) ** np.clip(b, -100, 100),
    },
    "gplearn": IEEE
    | {
        "/": lambda a, b: np.where(abs(b) > 0.001, a / b, 1),
        "times inverse": lambda a, b: np.where(abs(b) > 0.001, a / b, a * 0),
        "i": lambda a: np.where(abs(a) > 0.001, 1 / a, 0),
        "l": lambda a: np.where(abs(a) > 0.001, np.log(abs(a)), 0),
        "r": root_of_magnitude,
    },
    "deap": IEEE | {"/": lambda a, b: np.where(b == 0, 1, a / b), "l": log_or_zero},
    "bingo": IEEE | {"l": lambda a: np.log(abs(a)), "r": root_of_magnitude},
}


def evaluate(dag, constants, X, rules, disturb=lambda values: values):
    """`disturb` may change each intermediate result, to show how much rounding matters."""
    table = {
        label: lambda *operands, function=function: disturb(function(*operands))
        for label, function in SETS[rules].items()
    }
    labels = dag.labels
    edges = [(u, v) for u, v in dag.edges if labels[v] not in (None, "k")]
    constant_nodes = [node for node, label in enumerate(labels) if label == "k"]

    def inputs(node):
        return [u for u, v in edges if v == node]

    def total(nodes):
        return reduce(table["+"], map(value, nodes))

    def product(nodes):
        divisors = [node for node in nodes if labels[node] == "i"]
        factors = [node for node in nodes if labels[node] != "i"] or [divisors.pop(0)]
        numerator = reduce(table["*"], map(value, factors))
        return reduce(table["times inverse"], (total(inputs(d)) for d in divisors), numerator)

    def unclamped(node):
        label, fed_by = labels[node], inputs(node)
        if label is None:
            return X[:, node]
        if label == "k":
            return np.full(len(X), constants[constant_nodes.index(node)])
        if label == "*":
            return product(fed_by)
        if label in VARIADIC:
            return reduce(table[label], map(value, fed_by))
        if label in BINARY:
            first, *others = fed_by
            return table[label](value(first), total(others)) if others else value(first)
        return table[label](total(fed_by))

    @cache
    def value(node):
        result = unclamped(node)
        return np.clip(np.nan_to_num(result), -1e15, 1e15) if rules == "reference" else result

    feeding = {u for u, _ in edges}
    outputs = [n for n, label in enumerate(labels) if label not in (None, "k") and n not in feeding]
    with np.errstate(all="ignore"):
        return total(outputs or constant_nodes or [0])
