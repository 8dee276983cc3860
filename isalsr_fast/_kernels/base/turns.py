"""Processes that share a cache take turns, so that only one of them compiles each kernel."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

# A killed process loses its lock at once, but a suspended one keeps it. So we wait no longer than
# the slowest kernel takes on a busy machine, and then compile it too.
PATIENCE_SECONDS = 300.0

# The layers above set these two. `watcher` hears of each kernel that the cache lacks, with whether
# this process compiles it and keeps it for others.
watcher: Callable[[bool], None] = lambda ours: None  # noqa: E731
waits = True


class BusyError(Exception):
    """Another process is compiling the kernel, and this one has other work to do."""


@contextlib.contextmanager
def take_turn(build: Path) -> Iterator[None]:
    """Hold the lock of a file of the cache. Where files cannot be locked, go on without."""
    from filelock import FileLock, Timeout  # late, since a warm start has no use for it

    with contextlib.ExitStack() as held:
        try:
            lock = FileLock(build.with_suffix(".lock"))
            held.enter_context(lock.acquire(blocking=False))
        except Timeout:
            if not waits:
                raise BusyError from None
            watcher(False)
            with contextlib.suppress(OSError):  # a timeout is one
                held.enter_context(lock.acquire(PATIENCE_SECONDS))
        except (OSError, NotImplementedError):
            watcher(False)
        else:
            watcher(True)
        yield
