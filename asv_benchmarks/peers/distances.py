"""`nearest` against comparing all pairs with rapidfuzz, on one core."""

import time

from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

import isalsr_fast as isr
from asv_benchmarks.peers.measure import Figure
from asv_benchmarks.workloads import ENGINES, read_run

_PEER_QUERIES = 500  # all pairs take the same time for each query, so a sample tells the whole


def candidates(count):
    """Two batches of real candidates: alternate rows of the four engines' runs on one problem."""
    runs = (isr.parse(read_run(engine, "feynman"), dialect=engine) for engine in ENGINES)
    strings = [string for dags in runs for string in isr.encode(dags).strings]
    return [isr.decode((strings[side::2] * 2)[:count], 3) for side in (0, 1)]


def _random_dags(count):
    return [isr.random_dags(count, 8, 2, seed=side) for side in (0, 1)]


def figures(quick):
    for what, make in (("real candidates", candidates), ("random DAGs of 8 nodes", _random_dags)):
        queries, choices = make(500 if quick else 50_000)
        isr.nearest(queries[:2], choices[:2], method="fast")
        start = time.perf_counter()
        isr.nearest(queries, choices, method="fast", workers=1)
        ours = time.perf_counter() - start
        some = queries[:: len(queries) // _PEER_QUERIES or 1]
        texts = [isr.canonicalize(dags, "fast").strings.tolist() for dags in (some, choices)]
        start = time.perf_counter()
        cdist(*texts, scorer=Levenshtein.distance).argmin(axis=1)
        theirs = (time.perf_counter() - start) * len(queries) / len(some)
        name = f"nearest of {len(queries):,} {what} among {len(choices):,}, against all pairs"
        yield Figure(name, theirs / ours, "x", f"{ours:.3g} against {theirs:.3g} s")
