"""The entry point: picks a command, and turns every way of ending into a message and a status."""

import argparse
import contextlib
import importlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from typing import Any

from isalsr_fast._base.errors import InputError
from isalsr_fast._cli import options
from isalsr_fast._cli.console import COMMAND_NAME, announce_compiling, say

FAILED = 1
_SIGNALLED = 128  # plus the signal's number, as shells report it
_POLL_SECONDS = 0.1
_CLEAN_UP_SECONDS = 0.5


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


def _run(args: argparse.Namespace) -> None:
    """Call `run(args)` in the module that has the command's name."""
    with args.resources:
        if not getattr(args, "quiet", False):
            args.resources.enter_context(announce_compiling())
        importlib.import_module(f"{__package__}.{args.command}").run(args)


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
        wait([undo], _CLEAN_UP_SECONDS)
        say("interrupted")
        os._exit(_SIGNALLED + caught[0])


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, InputError | ImportError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error} (set ISALSR_FAST_TRACEBACK=1 to see where)"


def _drop_unwritable_output() -> None:
    """Python flushes standard output as it exits, and would report the same failure again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Ctrl-C ends the process."""
    args = _make_parser().parse_args(argv)
    try:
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
