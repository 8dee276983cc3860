"""A whole steady-state search in one compiled function. Usage: steady_state.py [PROBLEM]

A tree is a row of opcodes in prefix order. Each family of functions is fitted only once.
"""

import sys

import numba
import numpy as np

import isalsr_fast as isr

FUNCTIONS = {"add": 2, "sub": 2, "mul": 2, "div": 2, "sin": 1, "cos": 1, "exp": 1, "log": 1}
CONSTANT = len(FUNCTIONS)  # this opcode and those after it are leaves
ARITY = np.array(list(FUNCTIONS.values()))
MAX_SIZE, POPULATION, TOURNAMENT = 20, 500, 3
MUTATION_RATE, GOOD_ENOUGH = 0.3, 1e-9
STARTS = np.ones(MAX_SIZE)  # the constants before a fit


@numba.njit(cache=True)
def end_of(tree, start):
    """Where the subtree at `start` ends."""
    missing = 1
    while missing:
        missing += (ARITY[tree[start]] if tree[start] < CONSTANT else 0) - 1
        start += 1
    return start


@numba.njit(cache=True)
def grow(tree, n_opcodes, rng):
    """Write a small random tree."""
    size, missing = 0, 1
    while missing:
        tree[size] = int(rng.random() * CONSTANT)
        if size + missing > 6 or rng.random() < 0.4:
            tree[size] = CONSTANT + int(rng.random() * (n_opcodes - CONSTANT))
        missing += (ARITY[tree[size]] if tree[size] < CONSTANT else 0) - 1
        size += 1


@numba.njit(cache=True)
def graft(child, parent, donor, rng):
    """Write the parent, with one of its subtrees replaced by one of the donor's."""
    size = end_of(parent, 0)
    cut, taken = int(rng.random() * size), int(rng.random() * end_of(donor, 0))
    at = 0
    for part in (
        parent[:cut],
        donor[taken : end_of(donor, taken)],
        parent[end_of(parent, cut) : size],
    ):
        for opcode in part:
            child[at] = opcode
            at += 1


@numba.njit(cache=True)
def select(errors, sign, rng):
    """The best of a few, or with a `sign` of -1 the worst."""
    chosen = int(rng.random() * POPULATION)
    for _ in range(TOURNAMENT - 1):
        rival = int(rng.random() * POPULATION)
        chosen = rival if sign * errors[rival] < sign * errors[chosen] else chosen
    return chosen


@numba.njit(cache=True)
def load(work, tree):
    size, n_constants = end_of(tree, 0), 0
    for at in range(size):
        n_constants += tree[at] == CONSTANT
    work.load_prefix(tree[:size], STARTS[:n_constants])
    work.simplify(for_fitting=True)


@numba.njit(cache=True, nogil=True)
def search(work, seen, n_opcodes, n_children, rng):
    """Leaves the best candidate in the workspace, and returns its error."""
    trees, errors = np.empty((POPULATION, MAX_SIZE), np.int64), np.empty(POPULATION)
    child, fresh, best = np.empty(2 * MAX_SIZE, np.int64), np.empty(MAX_SIZE, np.int64), 0
    for place in range(POPULATION):
        grow(trees[place], n_opcodes, rng)
        errors[place] = np.inf
    for _ in range(n_children):
        grow(fresh, n_opcodes, rng)
        donor = fresh if rng.random() < MUTATION_RATE else trees[select(errors, 1.0, rng)]
        graft(child, trees[select(errors, 1.0, rng)], donor, rng)
        if end_of(child, 0) > MAX_SIZE:
            continue
        load(work, child)
        if not seen.add(work.key("fixed")):
            continue
        error, place = work.fit(), select(errors, -1.0, rng)
        if error < errors[place]:
            best = place if error < errors[best] else best
            errors[place] = error
            for at in range(MAX_SIZE):
                trees[place, at] = child[at]
        if error < GOOD_ENOUGH:
            break
    load(work, trees[best])
    return work.fit()


if __name__ == "__main__":
    X, y, _, _ = isr.problems.ALL[sys.argv[1] if sys.argv[1:] else "Nguyen-10"].data(100)
    table = [*FUNCTIONS, "const", *(("var", column) for column in range(X.shape[1]))]
    work, seen = isr.Workspace(X, y, table=table, metric="nrmse", max_iterations=10), isr.Seen()
    error = search(work, seen, len(table), 500_000, np.random.default_rng(0))
    print(f"fitted {len(seen):,} families")
    print(f"{isr.to_infix(work.to_batch())[0]}\nerror {error:.3g}")
