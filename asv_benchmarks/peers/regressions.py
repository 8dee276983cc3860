"""The main calls and their compile times, against release 1.0."""

from functools import partial

import isalsr_fast as isr
from asv_benchmarks.first_calls import CALLS, measure_first_call
from asv_benchmarks.peers.measure import Figure
from asv_benchmarks.release import Release
from asv_benchmarks.workloads import (
    ENGINES,
    count_rows,
    distinct,
    engine_strings,
    on_each,
    paper_strings,
    read_stream,
)


def _keys():
    return partial(on_each, isr.keys, distinct(engine_strings()))


def _fast_strings():
    return partial(on_each, isr.canonicalize, distinct(engine_strings()), method="fast")


def _shortest_strings():
    return partial(on_each, isr.canonicalize, distinct(paper_strings(60_000)))


def _parsing():
    streams = {engine: read_stream(engine) for engine in ENGINES}
    return lambda: [isr.parse(rows, dialect=name, workers=1) for name, rows in streams.items()]


def _printing():
    return partial(isr.to_infix, isr.parse(read_stream("operon"), dialect="operon"), workers=1)


def figures(quick):
    with Release() as release:
        if not release:
            return
        real, drawn = count_rows(distinct(engine_strings())), distinct(paper_strings(60_000))
        lines = {engine: len(read_stream(engine)) for engine in ENGINES}
        for name, prepare, rows, floor in (
            ("keys of real candidates", _keys, real, None),
            ("fast strings of real candidates", _fast_strings, real, None),
            ("w** of random strings", _shortest_strings, count_rows(drawn), None),
            ("parse of all engines' candidates", _parsing, sum(lines.values()), 0.8),
            ("to_infix of Operon's candidates", _printing, lines["operon"], None),
        )[: 1 if quick else None]:
            yield release.speedup(name, prepare, (), rows, floor, rounds=11)
        for path in () if quick else CALLS:
            (theirs,) = measure_first_call(path, package=release.folder)
            ours, warm = measure_first_call(path, runs=2)
            detail = f"{ours:.3g} against {theirs:.3g} s; {warm:.2f} s from the cache"
            name = f"first {path}, compiling on one core, time over release 1.0's"
            yield Figure(name, ours / theirs, "x", detail)
