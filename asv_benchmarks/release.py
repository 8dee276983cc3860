"""Release 1.0 as a peer. It comes from git, and runs in a process of its own.

    with Release() as release:
        ours, theirs = release.best_times(prepare, 1000)

`prepare(1000)` runs on both sides, and returns the call to time. It must be a function at the top
of a module, and use only what both versions of the package offer.
"""

import contextlib
import io
import multiprocessing
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from asv_benchmarks.peers.measure import Figure
from tests.datasets import ROOT

COMMIT = "d816b79"
_prepared = []  # the call that this process times


def checkout():
    """The folder that holds the release's package, or None, with a message, if git lacks it."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "isalsr-fast-benchmarks" / COMMIT
    if folder.exists():
        return folder
    command = ["git", "-C", str(ROOT), "archive", COMMIT, "isalsr_fast"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Skipped the rows against the release: git has no commit {COMMIT}", file=sys.stderr)
        return None
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as unfinished:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(unfinished, COMMIT), filter="data")
        Path(unfinished, COMMIT).rename(folder)
    return folder


def _become_release(folder):
    sys.path.insert(0, str(folder))
    os.environ.pop("NUMBA_CACHE_DIR", None)  # its kernels stay beside it
    import isalsr_fast

    if not Path(isalsr_fast.__file__).is_relative_to(folder):
        raise RuntimeError(f"{isalsr_fast.__file__} was imported in the place of the release")


def _prepare(prepare, arguments):
    _prepared[:] = [prepare(*arguments)]
    _prepared[0]()  # compiles, and warms the caches


@contextlib.contextmanager
def _on_the_first_core():
    """The cores of a virtual machine differ in speed, so both sides get the same one."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _time(clock):
    with _on_the_first_core():
        start = clock()
        _prepared[0]()
        return clock() - start


class Release:
    """It is false if the commit is absent, as it is from a shallow clone or a source archive."""

    def __init__(self):
        self.folder = checkout()
        spawn = multiprocessing.get_context("spawn")
        self._process = ProcessPoolExecutor(1, spawn, _become_release, (self.folder,))

    def __bool__(self):
        return self.folder is not None

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.shutdown()

    def run(self, function, *arguments):
        """What a function returns with the release."""
        return self._process.submit(function, *arguments).result()

    def best_times(self, prepare, *arguments, rounds=5, clock=time.perf_counter):
        """Our least seconds and the release's. The sides take turns."""
        _prepare(prepare, arguments)
        self.run(_prepare, prepare, arguments)
        turns = [(_time(clock), self.run(_time, clock)) for _ in range(rounds)]
        return tuple(map(min, zip(*turns, strict=True)))

    def speedup(self, name, prepare, arguments, rows, floor=None, target=None, rounds=5):
        """How many times as fast we are as the release, on a call that handles `rows` items."""
        ours, theirs = self.best_times(prepare, *arguments, rounds=rounds)
        detail = f"{1e6 * ours / rows:.3g} against {1e6 * theirs / rows:.3g} µs, {rows:,} rows"
        return Figure(f"{name}, against release 1.0", theirs / ours, "x", detail, floor, target)
