"""Writes chunks of columns in any format, to a file that appears whole or not at all."""

import contextlib
import errno
import gzip
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any, Protocol

from isalsr_fast._base.atomic import atomic_write
from isalsr_fast._base.errors import InputError
from isalsr_fast._files.columns import Column
from isalsr_fast._files.delimited import DelimitedWriter
from isalsr_fast._files.formats import STANDARD_STREAM, format_of_name, is_gzip_name, suffix_of
from isalsr_fast._files.jsonl import JsonWriter
from isalsr_fast._files.lines import LinesWriter

_GZIP_LEVEL = 4
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_NOT_WRITTEN = (
    *(".xlsx", ".xls", ".ods", ".feather", ".arrow", ".npy", ".npz"),
    *(".zip", ".bz2", ".xz", ".zst"),
)


class Writer(Protocol):
    def write(self, columns: Mapping[str, Column]) -> None:
        """Add a chunk. There is one at least, and all have the same columns."""

    def close(self) -> None: ...


def choose_format(path: str, form: str | None) -> str:
    if form is None and suffix_of(path) in _NOT_WRITTEN:
        raise InputError(f"cannot write {suffix_of(path)} files. Use .csv, .jsonl or .parquet")
    form = form or format_of_name(path) or "lines"
    if form == "parquet" and path == STANDARD_STREAM and sys.stdout.isatty():
        raise InputError("Parquet is not for a terminal. Name a file with --output")
    return form


def _status(path: str, stream: Any) -> os.stat_result | None:
    try:
        return os.fstat(stream.fileno()) if path == STANDARD_STREAM else os.stat(path)
    except (OSError, ValueError, AttributeError):
        return None


def check_apart(output: str, form: str, inputs: Iterable[str]) -> None:
    """Refuse to write over an input, under any of its names, or into an input folder."""
    written = _status(output, sys.stdout)
    for path in inputs:
        read = _status(path, sys.stdin)
        if written and read and read.st_size and os.path.samestat(written, read):
            raise InputError("the output is also an input. Write to another file")
        folder = os.path.join(os.path.realpath(path), "")
        inside = output != STANDARD_STREAM and os.path.realpath(output).startswith(folder)
        if inside and "parquet" in (form, format_of_name(output)):
            raise InputError(f"the output would become part of the input folder {path}")


@contextlib.contextmanager
def _open_bytes(path: str) -> Iterator[IO[bytes]]:
    try:
        if path == STANDARD_STREAM:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        else:
            with atomic_write(path) as file:
                yield file
    except OSError as error:
        if error.filename is None and error.errno in _NO_ROOM:
            error.filename = "standard output" if path == STANDARD_STREAM else path
        raise


class _Gate:
    """A file that ignores writes once it is shut.

    Gzip and Parquet write their endings when they are collected, which would make the output of
    a failed run look whole.
    """

    closed = False

    def __init__(self, file: IO[bytes]) -> None:
        self.file: IO[bytes] | None = file

    def write(self, data: Any) -> int:
        return len(data) if self.file is None else self.file.write(data)

    def flush(self) -> None:
        pass


@contextlib.contextmanager
def open_writer(path: str, form: str, record: Mapping[str, Any]) -> Iterator[Writer]:
    """`record` goes into a Parquet file's metadata."""
    with _open_bytes(path) as file:
        gate: Any = _Gate(file)
        try:
            packed = is_gzip_name(path)
            stream = gzip.GzipFile("", "wb", _GZIP_LEVEL, gate, mtime=0) if packed else gate
            writer = _make_writer(stream, form, record)
            yield writer
            writer.close()
            if packed:
                stream.close()
        finally:
            gate.file = None


def _make_writer(file: Any, form: str, record: Mapping[str, Any]) -> Writer:
    if form == "parquet":
        from isalsr_fast._files.parquet import ParquetWriter

        return ParquetWriter(file, record)
    if form in ("csv", "tsv"):
        return DelimitedWriter(file, "," if form == "csv" else "\t")
    return JsonWriter(file) if form == "jsonl" else LinesWriter(file)
