"""The compile command. Nothing at the top may load NumPy or Numba."""

import argparse
import time
from typing import Any

from isalsr_fast._cli.console import say

_DESCRIPTION = """Compile all that is not in the cache yet, so that no later run has to.

The code is for this kind of processor. NUMBA_CACHE_DIR chooses its folder.

examples:
  isalsr-fast compile
  NUMBA_CACHE_DIR=/shared/cache isalsr-fast compile --workers 4"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compile",
        help="fill the compile cache, for containers and clusters",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    parser.add_argument("-q", "--quiet", action="store_true", help="say nothing but errors")


def run(args: argparse.Namespace) -> None:
    from isalsr_fast._compiling.filling import compile_kernels

    started = time.perf_counter()
    if not args.quiet:
        say("compiling what the cache lacks")
    folder = compile_kernels(workers=args.workers)
    if not args.quiet:
        say(f"all is compiled, under {folder}, in {time.perf_counter() - started:.1f} s")
