"""`parse` against Python's `ast.parse` on one core, and its time on longer and longer formulas."""

import ast
import warnings
from functools import partial

import isalsr_fast as isr
from asv_benchmarks.peers.measure import Figure, best_times, speedup
from asv_benchmarks.workloads import ENGINES, read_stream

LONG_FORMULAS = {
    "a sum of terms": lambda n: " + ".join(f"{term}.5*sin(x{term % 10})" for term in range(n)),
    "a sum of one variable": lambda n: " + ".join("x" * n),
    "a sum in nested brackets": lambda n: "(2*x + " * n + "x" + ")" * n,
    "nested calls": lambda n: "sin(" * n + "x" + ")" * n,
}


def _parse_with_ast(lines):
    # Each tree is dropped at once. Keeping them would add the garbage collector's time.
    with warnings.catch_warnings(action="ignore"):
        for line in lines:
            ast.parse(line, mode="eval")


def _growth(shape, short, long, rounds):
    """Time for each term of long formulas, over that of as much text in short ones."""
    batches = [[LONG_FORMULAS[shape](n)] * (20 * long // n) for n in (short, long)]
    times = best_times(*(partial(isr.parse, batch, workers=1) for batch in batches), rounds=rounds)
    detail = " and ".join(f"{1e9 * time / (20 * long):.3g}" for time in times) + " ns a term"
    name = f"parse, {shape}: time a term at {long:,} terms over that at {short:,}"
    return Figure(name, times[1] / times[0], "x", detail, floor=2, lower_is_better=True)


def figures(quick):
    rounds = 1 if quick else 5
    for engine in ENGINES:
        lines = read_stream(engine)[: 200 if quick else None]
        ours = partial(isr.parse, lines, dialect=engine, workers=1)
        name = f"parse against ast.parse, {engine}"
        yield speedup(name, ours, partial(_parse_with_ast, lines), len(lines), 3, 8, rounds)
    for shape in LONG_FORMULAS:
        yield _growth(shape, *((10, 100) if quick else (500, 5000)), rounds)
