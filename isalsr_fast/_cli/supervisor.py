"""Picks a command, and turns every way of ending into a message and a status."""

import argparse
import contextlib
import importlib
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from typing import Any

from isalsr_fast._base.address_space import MEGABYTE, out_of_memory, room
from isalsr_fast._base.errors import InputError
from isalsr_fast._cli import compile as compile_command
from isalsr_fast._cli import options
from isalsr_fast._cli.console import COMMAND_NAME, say
from isalsr_fast._files.formats import STANDARD_STREAM, format_of_name

FAILED = 1
_SIGNALLED = 128  # plus the signal's number, as shells report it
_POLL_SECONDS = 0.1
_CLEAN_UP_SECONDS = 0.5
# NumPy, Numba and one thread map about this much. With less they crash as they load.
_ROOM_TO_START = 520 * MEGABYTE


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib import metadata

        try:
            print(COMMAND_NAME, metadata.version(COMMAND_NAME))
        except metadata.PackageNotFoundError:
            print(COMMAND_NAME, "(not installed)")
        parser.exit()


def _make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=COMMAND_NAME,
        description="Canonical strings, duplicates and scores of symbolic-regression candidates.",
        epilog=f"'{COMMAND_NAME} COMMAND --help' has examples.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    options.add_parsers(subparsers)
    compile_command.add_parser(subparsers)
    return parser


def _start(call: Callable[[], Any]) -> Future[Any]:
    """Run on a thread that does not keep the process alive."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _needed_ahead(args: argparse.Namespace) -> list[str]:
    """The rehearsals of the command's slow kernels. The slowest, and the last reached, lead."""
    strings = ["encode", "keys", "canonicalize"]
    if args.command in ("show", "compile"):
        return [*strings, "print"]
    if args.command == "search":
        return ["print", "differentiate", "fit", "keys", "simplify", "evaluate", "score"]
    if args.command == "score":
        needed = ["fit"] * args.fit + ["score", "print"]
    elif args.command == "unique":
        needed = ["keys"]
    elif args.command == "convert":
        goal = args.to or ("formulas" if args.vars and not args.dialect else "strings")
        needed = strings if goal == "strings" else ["print"]
    else:
        needed = strings
    # A table has a column of strings, whatever the command.
    to_table = (args.format or format_of_name(args.output)) not in (None, "lines")
    simplifies = args.simplify or args.for_fitting
    return list(dict.fromkeys(["simplify"] * simplifies + strings * to_table + needed))


def _run(args: argparse.Namespace) -> None:
    """Call `run(args)` in the command's module."""
    from isalsr_fast._base import first_start
    from isalsr_fast._base.threads import count_workers
    from isalsr_fast._kernels.base.fallback import JitDisabledError, require_jit

    try:
        require_jit()
    except JitDisabledError as error:
        raise InputError(str(error)) from None
    tell = (lambda _: None) if getattr(args, "quiet", False) else say
    cores = count_workers(getattr(args, "workers", None))
    with args.resources:
        args.resources.enter_context(first_start.responding(tell, _needed_ahead(args), cores))
        module = "searching" if args.command == "search" else args.command
        importlib.import_module(f"{__package__}.{module}").run(args)


def _check_streams(args: argparse.Namespace) -> None:
    """Python has None for a stream that was closed when it started."""
    inputs = getattr(args, "file", None), getattr(args, "data", None)
    prints = args.command == "show" or getattr(args, "output", None) == STANDARD_STREAM
    if sys.stdin is None and STANDARD_STREAM in inputs:
        raise InputError("standard input is closed, so there is nothing to read")
    if sys.stdout is None and prints:
        raise InputError("standard output is closed, so the results would be lost")


def _check_room() -> None:
    if room() < math.inf and "numba" not in sys.modules:
        if room() < _ROOM_TO_START:
            raise MemoryError
        # OpenBLAS would map 40 MB for each core, and no command uses its threads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@contextlib.contextmanager
def _catch_signals() -> Iterator[list[int]]:
    """A list that gains each signal that asks the process to end."""
    caught: list[int] = []
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.signal(number, lambda got, _: caught.append(got))
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _supervise(args: argparse.Namespace) -> None:
    # The compiler and a blocked pipe do not hear signals, so this thread only waits. On a signal
    # it undoes what the command has entered in `resources`, such as a partial output file.
    args.resources = resources = contextlib.ExitStack()
    with _catch_signals() as caught:
        running = _start(lambda: _run(args))
        while not (running.done() or caught):
            wait([running], _POLL_SECONDS)
        if not caught:
            running.result()
            return
        undo = _start(lambda: resources.__exit__(KeyboardInterrupt, KeyboardInterrupt(), None))
        n_caught = len(caught)
        if wait([undo], _CLEAN_UP_SECONDS).not_done and args.command == "search":
            say("finishing the formulas found so far; Ctrl-C again drops them")
            while not undo.done() and len(caught) == n_caught:
                wait([undo], _POLL_SECONDS)
        say("interrupted")
        os._exit(_SIGNALLED + caught[0])


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError) and not isinstance(error, InputError):
        return out_of_memory()
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, InputError | ImportError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error} (set ISALSR_FAST_TRACEBACK=1 to see where)"


def _drop_unwritable_output() -> None:
    """Python flushes standard output as it exits, and would report the same failure again."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run_command(argv: Sequence[str] | None) -> int:
    """The exit status."""
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    args = _make_parser().parse_args(argv)
    try:
        _check_streams(args)
        _check_room()
        _supervise(args)
        return 0
    except BrokenPipeError:
        return 0  # whoever reads the output has seen enough
    except Exception as error:
        if os.environ.get("ISALSR_FAST_TRACEBACK"):
            raise
        say(f"error: {_explain(error)}")
        return FAILED
    finally:
        _drop_unwritable_output()
