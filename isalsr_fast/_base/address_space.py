"""What `ulimit -v` and `ulimit -d` leave us. They count memory that is mapped, even if unused."""

import contextlib
import math
import mmap
import sys
from pathlib import Path

MEGABYTE = 2**20

# The fields of /proc/self/statm that each limit applies to. Only Linux enforces the limits.
_FIELDS = {}
if sys.platform == "linux":
    import resource

    _FIELDS = {resource.RLIMIT_AS: 0, resource.RLIMIT_DATA: 5}


def _limits() -> dict[int, int]:
    """Those that are set, in bytes, by field."""
    limits = {field: resource.getrlimit(kind)[0] for kind, field in _FIELDS.items()}
    return {field: limit for field, limit in limits.items() if limit != resource.RLIM_INFINITY}


def room() -> float:
    """How many more bytes this process may map."""
    if limits := _limits():
        with contextlib.suppress(OSError):
            pages = Path("/proc/self/statm").read_text().split()
            return min(limit - int(pages[at]) * mmap.PAGESIZE for at, limit in limits.items())
    return math.inf


def out_of_memory() -> str:
    """Words for a failed allocation, with the limit that may have caused it."""
    for field, limit in _limits().items():
        return (
            f"out of memory: ulimit {'-d' if field else '-v'} allows {limit // MEGABYTE:,} MB, "
            "which is too little even for one worker. Raise it to 1 GB, or more for large input"
        )
    return "out of memory"
