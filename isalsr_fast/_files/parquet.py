"""Parquet: one file or a folder of them, and the record that we keep in their metadata."""

import contextlib
import json
import os
import stat
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from isalsr_fast._base.errors import InputError, import_extra
from isalsr_fast._dags.variables import list_names
from isalsr_fast._files import table
from isalsr_fast._files.columns import Column, to_arrow
from isalsr_fast._files.formats import PARQUET_MAGIC, format_of_name
from isalsr_fast._files.table import Rows, Table

FORMAT_VERSION = 1
METADATA_KEY = b"isalsr_fast"

_RECORD_TYPES = {"variables": list, "named": bool, "operators": str, "method": str}
_READ_BUFFER_BYTES = 1 << 20
_ROW_GROUP_BYTES = 16 << 20

pa = import_extra("pyarrow", "parquet")
pq = import_extra("pyarrow.parquet", "parquet")


@contextlib.contextmanager
def _opened(file: str | IO[bytes], name: str) -> Iterator[Any]:
    try:
        yield pq.ParquetFile(file, buffer_size=_READ_BUFFER_BYTES, pre_buffer=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}") from None


class RowGroup(NamedTuple):
    """One row group: what a worker reads by itself."""

    file: str | IO[bytes]
    name: str
    partition: Mapping[str, str]  # the name=value folders above the file
    group: int | None = None  # None in a table that has no rows
    first_row: int = 0  # in its file, from 0
    rows_before: int = 0  # in the whole table
    total_rows: int = 0
    schema: Any = None  # of the whole table

    def chunks(self) -> Iterator[Rows]:
        if self.group is None:
            yield self._chunk(pa.RecordBatch.from_pylist([], self.schema), 0)
            return
        with _opened(self.file, self.name) as file:
            first = 0
            for batch in file.iter_batches(table.CHUNK_ROWS, row_groups=[self.group]):
                yield self._chunk(batch, first)
                first += len(batch)

    def _chunk(self, batch: Any, first: int) -> Rows:
        def column(field: Any) -> Any:
            if field.name in batch.schema.names:
                return _cast(batch[field.name], field.type)
            return pa.repeat(pa.scalar(self.partition.get(field.name), field.type), len(batch))

        columns = {field.name: column(field) for field in self.schema}
        numbers = self.first_row + first + 1 + np.arange(len(batch))
        done = (self.rows_before + first + len(batch)) / max(self.total_rows, 1)
        return Rows(columns, numbers, f"{self.name}, row", {}, done)


def _without_views(kind: Any) -> Any:
    """The type with plain text and lists for views of them, of which Arrow cannot take rows."""

    def inner(field: Any) -> Any:
        return field.with_type(_without_views(field.type))

    if "_view" not in str(kind):
        return kind
    if pa.types.is_struct(kind):
        return pa.struct(map(inner, kind))
    if pa.types.is_map(kind):
        return pa.map_(inner(kind.key_field), inner(kind.item_field))
    if hasattr(kind, "value_field"):
        return pa.large_list(inner(kind.value_field))
    if hasattr(kind, "storage_type"):
        return _without_views(kind.storage_type)
    return {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}.get(
        kind, kind
    )


def _cast(column: Any, kind: Any) -> Any:
    # Arrow's own cast of a view of lists gives an invalid array.
    if "list_view" in str(column.type):
        return pa.array(column.to_pylist(), kind)
    return column.cast(kind)


def _walk(folder: str, visited: set[str], links: list[str]) -> Iterator[str]:
    """The files under a folder, but for hidden ones. Links to folders are added to `links`."""
    if os.path.realpath(folder) in visited:
        return
    visited.add(os.path.realpath(folder))
    for name in sorted(os.listdir(folder)):
        path = os.path.join(folder, name)
        if name.startswith((".", "_")):
            continue
        if not os.path.isdir(path):
            yield path
        elif os.path.islink(path):
            links.append(path)
        else:
            yield from _walk(path, visited, links)


def _is_parquet(path: str) -> bool:
    if format_of_name(path) == "parquet":
        return True
    if not stat.S_ISREG(os.stat(path).st_mode):  # raises for a link to nothing
        return False
    with open(path, "rb") as file:
        return file.read(len(PARQUET_MAGIC)) == PARQUET_MAGIC


def list_folder(folder: str, note: Callable[[str], None]) -> dict[str, str | IO[bytes]]:
    """The folder's Parquet files by name, with part.2 before part.10."""
    from isalsr_fast._formulas.naming import natural_key  # late, as it loads the parser

    # Links come last, so that a folder which is reached twice is read once, by its own name.
    paths, visited, roots = list[str](), set[str](), [folder]
    for root in roots:
        paths += _walk(root, visited, roots)
    names = list(filter(_is_parquet, sorted(paths, key=natural_key)))
    if not names:
        raise InputError(f"the folder {folder} holds no Parquet files")
    if others := sorted(set(paths) - set(names)):
        note(f"passed over, as not Parquet: {list_names(others)}")
    return {name: name for name in names}


def _read_record(schema: Any, name: str) -> dict[str, Any]:
    if METADATA_KEY not in (schema.metadata or {}):
        return {}
    with contextlib.suppress(json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        record = json.loads(schema.metadata[METADATA_KEY])
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{name} has format version {record['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}. Upgrade isalsr-fast"
            )
        if all(isinstance(record[key], kind) for key, kind in _RECORD_TYPES.items()):
            return dict(record)
    raise InputError(f"{name}: its {METADATA_KEY.decode()} metadata is damaged")


def _partition_of(folder: str, name: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in Path(name.removeprefix(folder)).parent.parts]
    return {key: unquote(value) for key, equals, value in pairs if equals}


def _unify(schemas: list[Any], name: str) -> Any:
    try:
        return pa.unify_schemas(schemas, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"the columns of {name} do not agree: {error}") from None


class ParquetTable(Table):
    def __init__(self, name: str, files: Mapping[str, str | IO[bytes]]) -> None:
        self.name = name
        schemas: list[Any] = []
        pieces, total = [], 0
        for file_name, file in files.items():
            with _opened(file, file_name) as opened:
                schema, metadata = opened.schema_arrow, opened.metadata
            record, partition = _read_record(schema, file_name), _partition_of(name, file_name)
            if schemas and record != self.record:
                raise InputError(
                    f"{file_name} and {next(iter(files))} record different variables, operator "
                    "sets, methods or simplifying, so their strings cannot be mixed"
                )
            self.record = record
            added = [(key, pa.string()) for key in partition if key not in schema.names]
            fields = [field.with_type(_without_views(field.type)) for field in schema]
            schemas.append(pa.schema([*fields, *added]))
            where, first_row = os.path.abspath(file) if isinstance(file, str) else file, 0
            for group in range(metadata.num_row_groups):
                if n_rows := metadata.row_group(group).num_rows:
                    pieces.append(RowGroup(where, file_name, partition, group, first_row, total))
                    first_row, total = first_row + n_rows, total + n_rows
        schema = _unify(schemas, name)
        self.names = schema.names
        self.pieces = [
            piece._replace(schema=schema, total_rows=total)
            for piece in pieces or [RowGroup("", name, {})]
        ]

    def chunks(self, last: bool = False) -> Iterator[Rows]:
        for piece in self.pieces:
            yield from piece.chunks()


class ParquetWriter:
    """Gathers small chunks into row groups."""

    def __init__(self, file: IO[bytes], record: Mapping[str, Any]) -> None:
        self._file = file
        text = json.dumps({"format_version": FORMAT_VERSION, **record})
        self._metadata = {METADATA_KEY: text} if record else None
        self._writer: Any = None
        self._held: list[Any] = []
        self._held_bytes = 0

    def write(self, columns: Mapping[str, Column]) -> None:
        arrays = {name: to_arrow(column) for name, column in columns.items()}
        self._held.append(pa.table(arrays, metadata=self._metadata))
        self._held_bytes += self._held[-1].nbytes
        if self._held_bytes > _ROW_GROUP_BYTES:
            self._flush()

    def _flush(self) -> None:
        group = pa.concat_tables(self._held)
        self._held, self._held_bytes = [], 0
        self._writer = self._writer or pq.ParquetWriter(self._file, group.schema)
        self._writer.write_table(group)

    def close(self) -> None:
        if self._held:
            self._flush()
        self._writer.close()
