"""An on-disk cache for kernels that notices an edit to any file a kernel is made from."""

import contextlib
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache, IndexDataCacheFile

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"(?:from|import) isalsr_fast\._kernels[^\n(]*(?:\([^)]*\))?")


@cache
def _modules() -> list[Path]:
    return sorted(_ROOT.rglob("*.py"))


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and every kernel module whose name occurs in its imports."""
    source = path.read_bytes()
    words = set(re.findall(rb"\w+", b" ".join(_IMPORT.findall(source))))
    named = [module for module in _modules() if module.stem.encode() in words]
    return hashlib.sha256(source).digest(), named


def sources_of(path: Path) -> list[Path]:
    """The file, and all that it imports, directly or not."""
    found = [path]
    for source in found:
        found.extend(module for module in _read(source)[1] if module not in found)
    return found


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Keeps each build in a file named for all that went into it.

    Numba's own cache watches one source file, ignores the bounds-checking switch, and numbers
    the builds of a function in an order on which two processes can disagree.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = sources_of(Path(function.__code__.co_filename))
        self._sources_digest = b"".join(_read(source)[0] for source in sources)

    def _select_file(self, signature: Any, codegen: Any) -> None:
        build = repr((signature, codegen.magic_tuple(), bool(config.BOUNDSCHECK))).encode()
        digest = hashlib.sha256(self._sources_digest + build).hexdigest()[:24]
        name = f"{self._impl.filename_base}-{digest}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, digest)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Compiling asks here first, so the file stays selected for the save that follows a miss.
        self._select_file(sig, target_context.codegen())
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file can fail in any way; compile and replace it
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs a later compile, not this result
            super().save_overload(sig, data)
