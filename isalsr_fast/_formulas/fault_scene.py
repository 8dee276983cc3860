"""A refused formula, cut at its fault, for the functions that word the cause."""

import re
from typing import NamedTuple

from isalsr_fast._base.errors import Fault, Hint
from isalsr_fast._formulas.naming import Naming
from isalsr_fast._kernels.formulas import symbols

MOST_SHOWN = 40  # characters of a token
_NOT_IN_NAMES = "".join(key for key, symbol in symbols.SYMBOLS.items() if symbol > symbols.DIGIT)
NAME = rf"(?:(?![{re.escape(_NOT_IN_NAMES)}])[\w\x80-\U0010ffff])+"
TOKEN = re.compile(
    rf"""`(?:[^`]|``)*+`|"(?:[^"]|"")*+"|\.?[0-9][0-9.]*(?:[eEf][-+]?[0-9]+)?|{NAME}|\*\*|.|""",
    re.DOTALL,
)


class FaultScene(NamedTuple):
    """A row, cut at its fault."""

    before: str
    token: str  # empty at the end of the row
    rest: str  # the token included
    detail: int
    naming: Naming

    @property
    def previous(self) -> str:
        """The token before this one."""
        tokens = TOKEN.findall(self.before[-2 * MOST_SHOWN :].rstrip())
        return tokens[-2] if len(tokens) > 1 else ""

    @property
    def is_quoted(self) -> bool:
        return symbols.SYMBOLS.get(self.token[:1]) == symbols.QUOTE

    @property
    def name(self) -> str:
        quote = self.token[:1]
        return self.token[1:-1].replace(2 * quote, quote) if self.is_quoted else self.token

    def fault(self, problem: str, hint: Hint | None = None) -> Fault:
        return Fault(len(self.before), problem, hint)


def quote_token(token: str) -> str:
    return repr(token if len(token) <= MOST_SHOWN else token[:MOST_SHOWN] + "...")


def quoting_hint(scene: FaultScene) -> str:
    """For a declared name that was written here without the quotes that it needs."""
    for name in scene.naming.awkward:
        for cut in range(len(name)):
            if scene.before.endswith(name[:cut]) and scene.rest.startswith(name[cut:]):
                return f"; write the name {name!r} in quotes: `{name.replace('`', '``')}`"
    return ""


def needs_brackets(scene: FaultScene, name: str) -> Fault:
    return scene.fault(
        f"{name!r} is a function, so its argument goes in brackets: {name}(x)",
        Hint(". For a variable of that name, quote it or list it in {variables}"),
    )
