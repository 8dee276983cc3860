"""Random DAGs on which rules apply: few leaves, round numbers, and much sharing."""

import random

import isalsr_fast as isr

_COMMON = "+++***--//^^gikkkkkkelra"
UNARY, _ORDERED = "giscelrathyzSOTbfFuERoYZHQG", "-/^>L=KIJ%"
_NUMBERS = (0.0, 1.0, 1.0, -1.0, 2.0, 2.0, -2.0, 3.0, 0.5, 1e-4)


def draw_row(rng, labels, n_vars=2):
    """Labels, edges, constants and flags. One node in twenty has a wrong number of inputs."""
    chosen, edges, idle = [], [], []
    for node in range(n_vars, n_vars + rng.randint(1, 14)):
        label = rng.choice(labels)
        count = 0 if label == "k" else 1 if label in UNARY else 2
        if count and (rng.random() < 0.05 or (label in "+*mM" and rng.random() < 0.3)):
            count = rng.randint(1, 3) if "+" in labels else count
        inputs = []
        while len(inputs) < min(count, node):
            fresh = idle and rng.random() < 0.7
            source = idle.pop() if fresh else rng.randrange(rng.choice([n_vars, node]))
            inputs += [source] * (source not in inputs)
        rng.shuffle(inputs)
        idle = [other for other in idle if other not in inputs] + [node]
        chosen.append(label)
        edges += [(source, node) for source in inputs]
    while "+" not in labels and len(idle) > 1:
        node = n_vars + len(chosen)
        chosen.append("-")
        edges += [(idle.pop(), node), (idle.pop(), node)]
        idle.append(node)
    constants = [
        rng.choice(_NUMBERS) if rng.random() < 0.5 else rng.uniform(-2, 2)
        for _ in range(chosen.count("k"))
    ]
    fixed = [value in _NUMBERS and rng.random() < 0.85 for value in constants]
    return "".join(chosen), edges, constants, fixed


def batch_of_rows(rows, operators):
    labels, edges, constants, fixed = map(list, zip(*rows, strict=True))
    return isr.DagBatch(labels, edges, 2, constants, operators, fixed=fixed)


def draw_labels(rng, operators):
    """The common labels, and a few of the others, often enough to meet each other."""
    others = rng.choices(operators.labels, k=rng.choice([1, 3])) * rng.choice([1, 5])
    return [label for label in _COMMON if label in operators.labels] + others


def draw_dags(count, operators, seed):
    rng = random.Random(seed)
    rows = [draw_row(rng, draw_labels(rng, operators)) for _ in range(count)]
    return batch_of_rows(rows, operators)


def _nested(pattern, count):
    before, after = pattern.split("@")
    steps = [(before.format(step + 2), after.format(step + 2)) for step in range(count)]
    return "".join(left for left, _ in steps) + "x" + "".join(right for _, right in steps[::-1])


# Each takes the number of its parts. The nested ones would be slow if each level copied the last.
LARGE_FORMULAS = {
    "sum": lambda count: " + ".join(f"{step + 2}*sin(x + {step + 2})" for step in range(count)),
    "product": lambda count: "*".join(f"(x + {step + 2}*y)" for step in range(count)),
    "Horner's form": lambda count: _nested("(@)*x + {}", count),
    "continued fraction": lambda count: _nested("y + {}/(@)", count),
    "scaled sums": lambda count: _nested("-1.001*(@) + sin({}*x)", count),
    "quotients": lambda count: _nested("cosh(sin(y + {})/9)/(@)", count),
    "common factors": lambda count: _nested("y*(x*sin(@) + x*{})", count),
}


def large_dag(shape, n_nodes):
    """One row of about this many nodes."""
    write = LARGE_FORMULAS[shape]
    per_part = len(isr.parse(write(100), ["x", "y"]).labels[0]) / 100
    return isr.parse(write(round(n_nodes / per_part)), ["x", "y"])
