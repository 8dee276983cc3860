"""What happens when a kernel is not in the cache: one notice, and other cores compile ahead."""

import atexit
import contextlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numba

if TYPE_CHECKING:
    from subprocess import Popen

# Names in _compiling/rehearsals.py: the slow kernels that most programs need. The caller is likely
# to reach the last two first, and the others go from slowest to quickest.
COMMON = ("encode", "fit", "score", "print", "keys", "parse")
NOTICE = "compiling for this machine; later runs start from the cache"

_PROGRAM = "from isalsr_fast._compiling.rehearsals import main; main()"
# Dask, joblib and batch schedulers set these where a process must keep to its share of the cores.
_CORE_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")

_children: "list[Popen[bytes]]" = []


def can_start_children() -> bool:
    """Where Python is embedded or frozen, `sys.executable` is some other program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not getattr(sys, "frozen", False)


def start_child(rehearsals: Sequence[str], errors: Any = None) -> "Popen[bytes]":
    """A process that compiles these, and ends when they are done or when we end.

    It is a new interpreter: a fork is not safe beside threads, and `multiprocessing` would run the
    user's main module again. `errors` is a file for its messages.
    """
    import subprocess  # late, since a warm start has no use for it

    package = str(Path(__file__).parents[2])
    path = os.pathsep.join([package, *(os.path.abspath(entry) for entry in sys.path)])
    settings = {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    if numba.config.CACHE_DIR:  # the program may have set it, and not the environment
        settings["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, *rehearsals],
        env=os.environ | settings,
        stdin=subprocess.PIPE,  # it closes however we end, and the child watches for that
        stdout=subprocess.DEVNULL,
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


class _Response:
    """Tells of the first compile, and starts the children, each at most once."""

    def __init__(
        self, tell: Callable[[str], None], ahead: Sequence[str], count_cores: Callable[[int], int]
    ) -> None:
        self._tell: Callable[[str], None] | None = tell
        self._ahead, self._count_cores = ahead, count_cores

    def __call__(self, ours: bool, workers: int) -> None:
        if self._tell:
            self._tell(NOTICE)
            self._tell = None
        # Of many processes that start at once, all but one are waiting, and start no children.
        n_children = min(self._count_cores(workers) - 1, len(self._ahead))
        if ours and n_children > 0 and can_start_children():
            ahead, self._ahead = self._ahead, ()
            with contextlib.suppress(OSError):  # we compile whatever they do not
                for _ in range(n_children):
                    start_child(ahead)


def _is_in_a_pool() -> bool:
    multiprocessing = sys.modules.get("multiprocessing")
    return multiprocessing is not None and multiprocessing.parent_process() is not None


def _tell_a_person(message: str) -> None:
    with contextlib.suppress(AttributeError, ValueError, OSError):  # there is no standard error
        in_notebook = "ipykernel" in sys.modules or "marimo" in sys.modules
        if (in_notebook or sys.stderr.isatty()) and not _is_in_a_pool():
            print(f"isalsr_fast: {message}", file=sys.stderr, flush=True)


def _count_spare_cores(workers: int) -> int:
    stated = [os.environ.get(name, "") for name in _CORE_LIMITS]
    return 1 if _is_in_a_pool() else min([workers, *(int(n) for n in stated if n.isdecimal())])


_response = _Response(_tell_a_person, COMMON, _count_spare_cores)


def respond(ours: bool, workers: int) -> None:
    """To a kernel that the cache lacks. `workers` is how many cores the current call may use."""
    _response(ours, workers)


@contextlib.contextmanager
def responding(tell: Callable[[str], None], ahead: Sequence[str], cores: int) -> Iterator[None]:
    """For a caller that knows what it needs: another way to tell, and other kernels to compile."""
    global _response
    usual, _response = _response, _Response(tell, ahead, lambda _: cores)
    try:
        yield
    finally:
        _response = usual
        end_children()
