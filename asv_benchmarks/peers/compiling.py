"""What the first call costs. The compiled peers pay this when they are built."""

from asv_benchmarks.first_calls import (
    README_EXAMPLE,
    TRIVIAL_PROGRAM,
    measure_cold_start,
)
from asv_benchmarks.peers.measure import Figure

_COMMAND = "-m", "isalsr_fast"
_CANONICALIZE = *_COMMAND, "canonicalize", "-", "--vars", "1", "--workers", "2"


def figures(quick):
    if quick:
        return
    trivial = min(measure_cold_start(*TRIVIAL_PROGRAM) for _ in range(5))
    for name, arguments, floor, target in (
        ("the canonicalize command", _CANONICALIZE, 20, 12),
        ("the README's example", ("-c", README_EXAMPLE), None, 30),
    ):
        cold = measure_cold_start(*arguments, stdin=b"VsVc\n")
        title = f"cold start of {name} on two cores, over a trivial Numba program"
        detail = f"{cold:.3g} against {trivial:.3g} s"
        yield Figure(title, cold / trivial, "x", detail, floor, target, lower_is_better=True)
    cold = measure_cold_start(*_COMMAND, "compile", "--workers", "2")
    yield Figure("the compile command on two cores", cold, "s")
