"""Further Python processes, none of which outlives this one."""

import atexit
import contextlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numba

if TYPE_CHECKING:
    from subprocess import Popen

# Dask, joblib and batch schedulers set these where a process must keep to its share of the cores.
_CORE_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")

_children: "list[Popen[bytes]]" = []


def is_in_a_pool() -> bool:
    multiprocessing = sys.modules.get("multiprocessing")
    return multiprocessing is not None and multiprocessing.parent_process() is not None


def count_spare_cores(workers: int) -> int:
    stated = [os.environ.get(name, "") for name in _CORE_LIMITS]
    return 1 if is_in_a_pool() else min([workers, *(int(n) for n in stated if n.isdecimal())])


def can_start_children() -> bool:
    """Where Python is embedded or frozen, `sys.executable` is some other program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not getattr(sys, "frozen", False)


def start_child(
    module: str, arguments: Sequence[str] = (), output: Any = None, errors: Any = None
) -> "Popen[bytes]":
    """A process that runs the module's `main`, which must end it when its standard input closes.

    It is a new interpreter: a fork is not safe beside threads, and `multiprocessing` would run the
    user's main module again. `output` and `errors` are for its streams, as `Popen` takes them.
    """
    import subprocess  # late, since a warm start has no use for it

    package = str(Path(__file__).parents[2])
    path = os.pathsep.join([package, *(os.path.abspath(entry) for entry in sys.path)])
    settings = {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    if numba.config.CACHE_DIR:  # the program may have set it, and not the environment
        settings["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {module} import main; main()", *arguments],
        env=os.environ | settings,
        stdin=subprocess.PIPE,  # it closes however we end, and the child watches for that
        stdout=output or subprocess.DEVNULL,
        stderr=errors or subprocess.DEVNULL,
        start_new_session=True,  # so that Ctrl-C reaches only us
    )
    _children.append(child)
    return child


def end_child(child: "Popen[bytes]") -> None:
    child.kill()
    child.wait()
    _forget(child)


def _forget(child: "Popen[bytes]") -> None:
    with contextlib.suppress(ValueError):  # two threads can end it at once
        _children.remove(child)
    assert child.stdin is not None
    with contextlib.suppress(OSError):  # it can no longer take what is buffered
        child.stdin.close()


@atexit.register
def end_children() -> None:
    for child in _children.copy():
        end_child(child)


def _disown_children() -> None:
    """A fork of ours must neither end them nor, by holding their pipes, keep them alive."""
    for child in _children.copy():
        child.returncode = 0
        _forget(child)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_children)
