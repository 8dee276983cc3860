"""What happens when a kernel is not in the cache: one notice, and other cores compile ahead."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence

from isalsr_fast._base.children import (
    can_start_children,
    count_spare_cores,
    end_children,
    is_in_a_pool,
    start_child,
)

# Names in _compiling/rehearsals.py: the slow kernels that most programs need. The caller is likely
# to reach the last two first, and the others go from slowest to quickest.
COMMON = ("encode", "fit", "score", "print", "keys", "parse")
NOTICE = "compiling for this machine; later runs start from the cache"

REHEARSING = "isalsr_fast._compiling.rehearsals"  # the module that compiles in a child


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
                    start_child(REHEARSING, ahead)


def _tell_a_person(message: str) -> None:
    with contextlib.suppress(AttributeError, ValueError, OSError):  # there is no standard error
        in_notebook = "ipykernel" in sys.modules or "marimo" in sys.modules
        if (in_notebook or sys.stderr.isatty()) and not is_in_a_pool():
            print(f"isalsr_fast: {message}", file=sys.stderr, flush=True)


_response = _Response(_tell_a_person, COMMON, count_spare_cores)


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
