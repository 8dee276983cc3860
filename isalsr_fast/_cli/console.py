"""All that the commands say on standard error."""

import contextlib
import sys
from typing import Any

COMMAND_NAME = "isalsr-fast"

_ROWS_WORTH_A_BAR = 1000
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
_BAR_OF_UNKNOWN_LENGTH = "{desc}: {elapsed}{postfix}"


def say(message: str) -> None:
    with contextlib.suppress(OSError):
        clear = "\r\x1b[K" if sys.stderr.isatty() else ""  # a progress bar may be on this line
        print(f"{clear}{COMMAND_NAME}: {message}", file=sys.stderr, flush=True)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


class Progress:
    """A bar for one pass over the input. It shows on a terminal only, and not for a few rows."""

    def __init__(self, title: str, wanted: bool) -> None:
        self._title, self._wanted = title, wanted and sys.stderr.isatty()
        self._n_rows = 0
        self._bar: Any = None

    def advance(self, n_rows: int, done: float | None) -> None:
        self._n_rows += n_rows
        if not self._wanted or self._n_rows < _ROWS_WORTH_A_BAR:
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = _BAR_OF_UNKNOWN_LENGTH if done is None else _BAR
            self._bar = tqdm(desc=self._title, total=1, bar_format=layout, leave=False)
        self._bar.n = min(done or self._bar.n, 1)
        self._bar.set_postfix_str(count(self._n_rows, "row"))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
