"""Tiny calls that between them reach every kernel, and the program that makes them.

Real calls give each kernel the very signature that users' calls will. A new kernel needs a call
here, and tests/test_first_start.py fails until it has one.
"""

import importlib
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from isalsr_fast._base import first_start
from isalsr_fast._base.ragged import offsets_of, wrap_ragged
from isalsr_fast._dags.batch import DagBatch, assemble
from isalsr_fast._dags.operators import as_operators
from isalsr_fast._dags.parts import Parts, default_constants
from isalsr_fast._dags.variables import as_variables
from isalsr_fast._kernels.base import turns
from isalsr_fast._kernels.search import desk

_RETRY_SECONDS = 0.2
_X, _Y = [1.0, 2.0, 3.0], [2.0, 4.0, 6.0]
# Each pair of three like terms is multiplied, so only a search can tell the terms apart.
_TANGLED = "sss***", [(0, 1), (0, 2), (0, 3), (1, 4), (2, 4), (2, 5), (3, 5), (3, 6), (1, 6)]


def _batch(labels: str = "k*", edges: Any = ((0, 1), (0, 2), (1, 2))) -> DagBatch:
    """One DAG, made without a kernel, so that no rehearsal waits for another. By default k·x."""
    return assemble(
        Parts(
            wrap_ragged(np.frombuffer(labels.encode(), np.uint8), offsets_of([len(labels)])),
            wrap_ragged(np.array(edges, np.int32), offsets_of([len(edges)])),
            *default_constants(offsets_of([labels.count("k")])),
            as_variables(1, None),
            as_operators("protected"),
            {},
        )
    )


def _in_both_precisions(name: str, call: Callable[..., Any]) -> dict[str, Callable[[Any], Any]]:
    return {
        name: lambda isr: call(isr, dtype=np.float64),
        f"{name} in float32": lambda isr: call(isr, dtype=np.float32),
    }


def _use_a_workspace(isr: Any) -> None:
    work = isr.Workspace(_X, _Y, table=[("var", 0)])
    work.load_prefix([0]), work.load_string("Vs"), work.simplify(), work.fit(), work.evaluate()
    work.load_formula("sin(x0)*cos(x0)"), work.key()
    work._serve(desk.NUMBER_WITH_CORES)


# Each takes the package, as a user has it. The slowest come first, so that the cores end together.
REHEARSALS: dict[str, Callable[[Any], Any]] = {
    "simplify": lambda isr: (isr.simplify(_batch()), isr.simplify(_batch(), for_fitting=True)),
    "encode": lambda isr: isr.encode(_batch()).strings.tolist(),
    "rare keys": lambda isr: isr.keys(_batch(*_TANGLED)),
    "parse": lambda isr: isr.parse("x"),
    "keys": lambda isr: isr.unique(_batch()),
    "fit": lambda isr: isr.fit_constants(_batch(), _X, _Y),
    "opcodes": lambda isr: isr.from_opcodes([[0]], [("var", 0)]),
    **_in_both_precisions("score", lambda isr, dtype: isr.score(_batch(), _X, _Y, dtype=dtype)),
    **_in_both_precisions(
        "scale", lambda isr, dtype: isr.score(_batch(), _X, _Y, linear_scaling=True, dtype=dtype)
    ),
    **_in_both_precisions("evaluate", lambda isr, dtype: isr.evaluate(_batch(), _X, dtype=dtype)),
    "differentiate": lambda isr: isr.differentiate(_batch(), _X),
    "print": lambda isr: isr.to_infix(_batch()),
    "decompose": lambda isr: isr.decompose(_batch()),
    "decode": lambda isr: isr.decode("Vs", 1).well_formed,
    "check": lambda isr: isr.DagBatch(["s"], [[(0, 1)]], 1),
    "canonicalize": lambda isr: isr.canonicalize("Vs", n_vars=1).strings.tolist(),
    "remember": lambda isr: isr.Seen().add(["Vs", "Vc", "Ve"], n_vars=1),
    "one key": lambda isr: isr.Seen().add((1, 2)),
    "survey": lambda isr: (isr.tau(_batch()), isr.reachability(_batch())),
    "tokenize": lambda isr: isr.tokenize("Vs"),
    "trace": lambda isr: isr.trace_decode("Vs", 1),
    "draw": lambda isr: (isr.random_strings(1, 3), isr.random_dags(1, 1, 2)),
    "vary": lambda isr: (isr.mutate(["Vs"]), isr.crossover(["Vs"], ["Vc"])),
    "graft": lambda isr: isr.cross_subexpressions(_batch(), _batch()),
    "enumerate": lambda isr: list(isr.enumerate_dags(1, 1)),
    "workspace": _use_a_workspace,  # last, since it needs many of the others
}


def rehearse(names: Sequence[str]) -> None:
    """Make these calls. One whose kernel another process is compiling goes to the back."""
    package = importlib.import_module("isalsr_fast")
    pending, deadline = list(names), time.monotonic() + turns.PATIENCE_SECONDS
    while pending:
        turns.waits = time.monotonic() > deadline
        for name in pending.copy():
            try:
                REHEARSALS[name](package)
            except turns.BusyError:
                continue
            pending.remove(name)
        time.sleep(_RETRY_SECONDS * bool(pending))


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # nothing is ever written, so this returns when the pipe closes
    os._exit(1)


def main() -> None:
    """The program of a child that compiles. Its arguments name the rehearsals."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warnings.simplefilter("ignore")
    with first_start.responding(lambda _: None, (), 1):
        rehearse(sys.argv[1:])
