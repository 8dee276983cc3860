"""What happens when Numba is not as we expect: we go on without that part, and say so once."""

import contextlib
import warnings
from collections.abc import Iterator

import numba

COMPILES_PLAINLY = "compiles in Numba's own way, which takes longer and gives somewhat slower code"
HAS_NO_CACHE = "cannot keep its compiled code, so each process compiles"
HAS_NO_LOCK = "cannot wait for the compiler, so do not fork while another thread makes a first call"

_said: set[str] = set()


class JitDisabledError(RuntimeError):
    """Kernels hold LLVM instructions, so Python cannot run them."""


def require_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise JitDisabledError(
            "NUMBA_DISABLE_JIT is set, but isalsr_fast cannot run without compiling. Unset it"
        )


@contextlib.contextmanager
def on_failure(consequence: str) -> Iterator[None]:
    """Around a use of Numba's internals. An error ends the block, and becomes one warning."""
    try:
        yield
    except (MemoryError, RecursionError):  # these say nothing about Numba
        raise
    except Exception as error:
        if consequence not in _said:
            _said.add(consequence)
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            warnings.warn(
                f"isalsr_fast does not fit the internals of Numba {numba.__version__} ({cause}). "
                f"It {consequence}. Results are the same. Upgrade isalsr-fast, or use an older "
                "Numba",
                RuntimeWarning,
                stacklevel=1,
            )
