"""JSON Lines: an object on each line."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from isalsr_fast._base.errors import Fault, InputError
from isalsr_fast._files import table
from isalsr_fast._files.columns import MIXED, Column, Values, to_json, to_values
from isalsr_fast._files.source import LINE_TOO_LONG, Block, Source
from isalsr_fast._files.table import Rows, Table

MAX_FIELDS = 10_000

_KINDS = {bool: "bool", int: "int64", float: "double", str: "string"}
_EXACT_IN_A_DOUBLE = 2**53
_CHUNK_CELLS = 2_000_000
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")


def _read_object(line: str) -> dict[str, Any] | Fault:
    try:
        value = json.loads(line)
        if _SURROGATE_ESCAPE.search(line):
            to_json(value).encode()  # half a pair is not text, and no format could hold it
    except json.JSONDecodeError as error:
        return Fault(None, f"not JSON at column {error.colno}: {error.msg}")
    except (ValueError, RecursionError) as error:
        return Fault(None, f"not usable JSON: {error}")
    return value if isinstance(value, dict) else Fault(None, "the line is not a JSON object")


def _read_block(block: Block) -> list[tuple[int, dict[str, Any] | Fault]]:
    if block.data is None:
        return [(block.line, Fault(None, LINE_TOO_LONG))]
    lines = enumerate(map(str.strip, block.data.decode().split("\n")), block.line)
    return [(number, _read_object(line)) for number, line in lines if line]


def _kind_of(types: set[Any]) -> str:
    """The Arrow type that holds values of these types exactly."""
    kinds = {_KINDS.get(one, one) for one in types - {type(None)}} or {"string"}
    if kinds <= {"int64", "wide"}:
        return "int64"
    if kinds == {"int64", "double"}:
        return "double"
    return kinds.pop() if len(kinds) == 1 and kinds <= set(_KINDS.values()) else MIXED


def _type_of(value: Any) -> Any:
    if type(value) is int and abs(value) > _EXACT_IN_A_DOUBLE:
        return "wide" if abs(value) <= np.iinfo(np.int64).max else MIXED
    return type(value)


class JsonTable(Table):
    """Its columns are the keys of all its objects, so finding them takes a pass."""

    def __init__(self, source: Source) -> None:
        self.name, self._source = source.name, source
        types: defaultdict[str, set[Any]] = defaultdict(set)
        problem = None
        for block in source.blocks():
            for number, row in _read_block(block):
                if isinstance(row, Fault):
                    problem = problem or f"{self.name}, line {number}: {row.cause}"
                    continue
                for key, value in row.items():
                    types[key].add(_type_of(value))
            if len(types) > MAX_FIELDS:
                raise InputError(f"{self.name} has more than the limit of {MAX_FIELDS:,} keys")
        if problem and not types:
            raise InputError(f"{problem}. JSON Lines has one whole object on each line")
        self._kinds = {key: _kind_of(found) for key, found in types.items()}
        self.names = list(types)

    def chunks(self, last: bool = False) -> Iterator[Rows]:
        size = min(table.CHUNK_ROWS, _CHUNK_CELLS // max(len(self.names), 1))
        for block in self._source.blocks(last):
            read = _read_block(block)
            for first in range(0, len(read), size):
                yield self._chunk(read[first : first + size], block.done)
        yield self._chunk([], None)

    def _chunk(self, read: list[tuple[int, Any]], done: float | None) -> Rows:
        faults = {row: value for row, (_, value) in enumerate(read) if isinstance(value, Fault)}
        objects: list[Any] = [{} if isinstance(value, Fault) else value for _, value in read]
        columns = {
            key: Values([one.get(key) for one in objects], kind)
            for key, kind in self._kinds.items()
        }
        numbers = np.array([number for number, _ in read], np.int64)
        return Rows(columns, numbers, f"{self.name}, line", faults, done)


class JsonWriter:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, columns: Mapping[str, Column]) -> None:
        rows = zip(*map(to_values, columns.values()), strict=True)
        lines = (to_json(dict(zip(columns, row, strict=True))) + "\n" for row in rows)
        self._file.write("".join(lines).encode())

    def close(self) -> None:
        pass
