"""An on-disk cache for kernels, which keeps each build in a file named for all that went into it.

Numba's own cache watches one source file, ignores its own settings, and numbers the builds of a
function in an order on which two processes can disagree. Numba only picks our folder, and turns
code into bytes and back. So no change in Numba can make us load a stale build.
"""

import contextlib
import gc
import hashlib
import os
import pickle
import re
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from isalsr_fast._kernels.base import fallback, turns

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"(?:from|import) isalsr_fast\._kernels[^\n(]*(?:\([^)]*\))?")
_SHAPE_NO_CODE = ("cache", "fallback", "turns")  # so an edit to these recompiles nothing
_FORMAT = 1  # of a file: the checksum, then Numba's pickle
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Numba's settings that leave its code as it is. Any other, a future one too, names the build.
_HARMLESS_SETTING = re.compile(
    r"CUDA|CACHE|THREAD|DUMP|TRACE|WARN|COLOR|HELP|HTML|ANNOTATE|DIFF_IR|GDB|TIMINGS|DIAGNOSTICS"
    r"|DEVELOPER|MONITORING|UNDER_PROFILER|DEBUG_(PRINT|TYPEINFER|FRONTEND)|^_|^CPU_|^ENABLE_AVX"
)  # the last two count through the description of the processor

_compiler_lock: Any = threading.RLock()
with fallback.on_failure(fallback.HAS_NO_LOCK):
    from numba.core.compiler_lock import global_compiler_lock as _compiler_lock  # type: ignore[no-redef]

if hasattr(os, "register_at_fork"):
    # A child forked while another thread compiles would inherit locks that nobody releases.
    os.register_at_fork(
        before=_compiler_lock.acquire,
        after_in_parent=_compiler_lock.release,
        after_in_child=_compiler_lock.release,
    )


@cache
def _modules() -> list[Path]:
    return sorted(path for path in _ROOT.rglob("*.py") if path.stem not in _SHAPE_NO_CODE)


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


def _settings() -> list[tuple[str, str]]:
    return [
        (name, repr(value))
        for name, value in sorted(vars(numba.config).items())
        if name.isupper() and not _HARMLESS_SETTING.search(name)
    ]


# Numba reads some settings once, and others at each compile, so both times count.
_SETTINGS_AT_IMPORT = _settings()
_VERSIONS = _FORMAT, numba.__version__, llvmlite.__version__, np.__version__
_PYTHON = "py{}{}{}".format(*sys.version_info[:2], getattr(sys, "abiflags", ""))


@contextlib.contextmanager
def _pause_collector() -> Iterator[None]:
    """Compiling makes millions of objects that stay alive, and the collector would rescan them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_build(path: Path) -> bytes | None:
    """None if the file is absent or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _write_build(path: Path, content: bytes) -> None:
    """Readers see the whole file or none. A full disk costs a later compile, not this result."""
    partial = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    with contextlib.suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


class KernelCache:
    """The builds of one kernel. Numba's dispatcher asks it before compiling, and tells it after."""

    def __init__(self, function: Any, is_tuned: Callable[[], bool]) -> None:
        self._function, self._is_tuned = function, is_tuned
        self._source = Path(function.__code__.co_filename)
        sources = sources_of(self._source)
        self._sources_digest = b"".join(_read(source)[0] for source in sources)
        self._turn = contextlib.ExitStack()

    @cached_property
    def cache_path(self) -> str | None:
        """The folder that we write to, if there is one."""
        with fallback.on_failure(fallback.HAS_NO_CACHE):
            from numba.core.caching import CompileResultCacheImpl

            with contextlib.suppress(RuntimeError):
                return CompileResultCacheImpl(self._function).locator.get_cache_path()
        return None

    def _places(self, name: str) -> Iterator[Path]:
        """Where a build may be. Numba passes over a read-only folder, as an image has them."""
        if self.cache_path:
            yield Path(self.cache_path, name)
        if numba.config.CACHE_DIR:
            yield from Path(numba.config.CACHE_DIR).glob(f"*/{name}")
        else:
            yield self._source.parent / "__pycache__" / name

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """Around the dispatcher's work. It ends the turn that a miss took, on an error too."""
        with _compiler_lock, _pause_collector(), contextlib.ExitStack() as self._turn:
            yield

    def _name(self, signature: Any, codegen: Any, tuned: bool) -> str:
        settings = _SETTINGS_AT_IMPORT, _settings()
        build = repr((signature, codegen.magic_tuple(), settings, _VERSIONS, tuned)).encode()
        digest = hashlib.sha256(self._sources_digest + build).hexdigest()[:24]
        kernel = f"{self._function.__name__}-{self._function.__code__.co_firstlineno}"
        return f"{self._source.stem}.{kernel}.{_PYTHON}-{digest}.nbc"

    def _load(self, name: str, context: Any) -> Any:
        for content in filter(None, map(_read_build, self._places(name))):
            with fallback.on_failure(fallback.HAS_NO_CACHE):
                from numba.core.compiler import CompileResult

                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The build, or None. Then it is this process's turn to compile it."""
        name = None
        with fallback.on_failure(fallback.HAS_NO_CACHE):
            context.refresh()
            numba.config.reload_config()  # as compiling would
            name = self._name(signature, context.codegen(), tuned=True)
        if name and (build := self._load(name, context)) is not None:
            return build
        if not (name and self.cache_path):
            turns.watcher(False)
            return None
        self._turn.enter_context(turns.take_turn(Path(self.cache_path, name)))
        build = self._load(name, context)  # another process may have had its turn first
        if build is None and not self._is_tuned():
            build = self._load(self._name(signature, context.codegen(), tuned=False), context)
        return build

    def save_overload(self, signature: Any, build: Any) -> None:
        with fallback.on_failure(fallback.HAS_NO_CACHE):
            from numba.core.serialize import dumps

            if build.library.has_dynamic_globals:
                raise TypeError(f"{self._function.__name__} holds an address of this process")
            if self.cache_path:
                name = self._name(signature, build.codegen, self._is_tuned())
                _write_build(Path(self.cache_path, name), dumps(build._reduce()))

    def flush(self) -> None:
        """Numba asks for this before it recompiles. A build is never stale, so all of them stay."""


def attach_cache(dispatcher: Any, is_tuned: Callable[[], bool]) -> None:
    """Make a kernel keep its builds. Without its sources, it keeps none."""
    plain_compile = dispatcher.compile

    def compile_uncached(signature: Any) -> Any:
        if signature not in dispatcher.signatures:
            turns.watcher(False)
        return plain_compile(signature)

    def compile_cached(signature: Any) -> Any:
        with builds.compiling():
            return plain_compile(signature)

    dispatcher.compile = compile_uncached
    with fallback.on_failure(fallback.HAS_NO_CACHE):
        asked = {name for name in dir(dispatcher._cache) if name.endswith("_overload")}
        if asked != {"load_overload", "save_overload"}:
            raise TypeError(f"a cache has the methods {sorted(asked)}")
        with contextlib.suppress(OSError):
            builds = KernelCache(dispatcher.py_func, is_tuned)
            dispatcher._cache, dispatcher.compile = builds, compile_cached
