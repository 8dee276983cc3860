"""The entry point. It imports the rest late, so that Ctrl-C during start-up is one line too."""

import sys
from collections.abc import Sequence

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Ctrl-C ends the process."""
    try:
        from isalsr_fast._cli.supervisor import run_command

        return run_command(argv)
    except KeyboardInterrupt:
        print("isalsr-fast: interrupted", file=sys.stderr)
        return _INTERRUPTED
