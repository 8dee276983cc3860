"""A file or a pipe as blocks of whole UTF-8 lines, however it was compressed and encoded."""

import codecs
import contextlib
import gzip
import io
import os
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import IO, Any, NamedTuple

from isalsr_fast._base.errors import InputError
from isalsr_fast._files.formats import STANDARD_STREAM
from isalsr_fast._kernels.base.limits import MAX_CHARS

BLOCK_BYTES = 2 << 20
HEAD_LINES = 200
LINE_TOO_LONG = f"the line is longer than the limit of {MAX_CHARS:,} bytes"

_SPOOL_IN_MEMORY = 8 << 20
_MAGIC_BYTES = 8
_GZIP = b"\x1f\x8b"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or locked workbook. Save the sheet as .xlsx or CSV",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
}
# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNMARKED = {rb"[^\0]\0[^\0]\0": "utf-16-le", rb"\0[^\0]\0[^\0]": "utf-16-be"}
_LINE_END = re.compile(rb"\r\r\n|\r\n?")  # the first is CRLF written through a text-mode file
_DOS_END_OF_FILE = b"\x1a"


class Block(NamedTuple):
    line: int  # the number of its first line, from 1
    data: bytes | None  # every line ends in \n; None stands for one line that is too long
    done: float | None  # the share of the file read so far, if its size is known


class _Replay(io.RawIOBase):
    """A pipe from its start: what the spool holds, and then the rest, which it may record."""

    def __init__(self, pipe: IO[bytes], spool: IO[bytes], record: bool) -> None:
        self._pipe, self._spool, self._record = pipe, spool, record
        spool.seek(0)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._spool.read(len(buffer))
        if not data and not self._pipe.closed:
            data = self._pipe.read(len(buffer))
            if self._record:
                self._keep(data)
            if len(data) < len(buffer):  # a terminal would wait for a second end of file
                self._pipe.close()
        buffer[: len(data)] = data
        return len(data)

    def _keep(self, data: bytes) -> None:
        try:
            self._spool.write(data)
        except OSError as error:
            error.filename = f"a copy of the input in {tempfile.gettempdir()}"
            raise


class Source:
    """Input that can be read from its start again, until a pass says that it is the `last`."""

    def __init__(
        self,
        path: str,
        encoding: str | None,
        note: Callable[[str], None],
        resources: contextlib.ExitStack,
        pipe: IO[bytes] | None = None,  # to read in place of the path
    ) -> None:
        self.path = path
        self.name = "standard input" if path == STANDARD_STREAM else path
        self._encoding, self.note, self._resources = encoding, note, resources
        self._warned = False
        self._pipe = pipe
        if pipe is None and path == STANDARD_STREAM:
            self._pipe = sys.stdin.buffer
        elif pipe is None and not os.path.isfile(path):
            self._pipe = resources.enter_context(open(path, "rb"))  # noqa: SIM115
        self._spool = resources.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY))  # noqa: SIM115
        with self._open_raw(last=False) as raw:
            self._gzipped = raw.read(len(_GZIP)) == _GZIP
        with self._open() as (stream, _):
            self.magic: bytes = stream.read(_MAGIC_BYTES)
        for magic, what in _UNREADABLE.items():
            if self.magic.startswith(magic):
                raise InputError(f"{self.name} is {what}")

    def _open_raw(self, last: bool) -> IO[bytes]:
        if self._pipe is None:
            return open(self.path, "rb")
        return io.BufferedReader(_Replay(self._pipe, self._spool, record=not last))

    @contextlib.contextmanager
    def _open(self, last: bool = False) -> Iterator[tuple[Any, IO[bytes]]]:
        """The decompressed stream, and the raw one under it."""
        with self._open_raw(last) as raw:
            try:
                yield gzip.GzipFile(fileobj=raw) if self._gzipped else raw, raw
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise InputError(f"{self.name} is cut short or damaged: {error}") from None

    def seekable(self) -> str | IO[bytes]:
        """The path itself, or else a temporary copy of the decompressed bytes."""
        if self._pipe is None and not self._gzipped:
            return self.path
        copy = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with self._open(last=True) as (stream, _):
            shutil.copyfileobj(stream, copy)
        copy.seek(0)
        return copy

    def blocks(self, last: bool = False) -> Iterator[Block]:
        size = os.path.getsize(self.path) if self._pipe is None else 0
        with self._open(last) as (stream, raw):
            pieces: Iterable[bytes] = iter(partial(stream.read, BLOCK_BYTES), b"")
            encoding = self._declared_encoding()
            if encoding not in (None, "utf-8"):
                pieces = self._transcode(pieces, str(encoding))
            line = 1
            for data in _whole_lines(_unify_line_ends(pieces)):
                if data is not None and not data.isascii():
                    data = self._as_utf8(data, line)
                yield Block(line, data, raw.tell() / size if size else None)
                line += 1 if data is None else data.count(b"\n")

    @cached_property
    def head(self) -> list[str]:
        """The first lines, from which the layout is told. Stops at one that is too long."""
        lines: list[str] = []
        size = 0
        for block in self.blocks():
            if block.data is None:
                break
            lines += map(bytes.decode, block.data.split(b"\n", HEAD_LINES)[:-1])
            size += len(block.data)
            if len(lines) >= HEAD_LINES or size > MAX_CHARS:
                break
        return lines[:HEAD_LINES]

    def _declared_encoding(self) -> str | None:
        marked = (name for mark, name in _MARKS.items() if self.magic.startswith(mark))
        given = [codecs.lookup(self._encoding).name] if self._encoding else []
        wide = (name for pattern, name in _UNMARKED.items() if re.match(pattern, self.magic))
        return next(chain(marked, given, wide), None)

    def _not_encoded(self, line: int, encoding: str) -> InputError:
        return InputError(
            f"{self.name}, line {line}: the text is not valid {encoding}. "
            "If the file is whole, name its encoding with --encoding"
        )

    def _transcode(self, pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
        # A byte that cannot be decoded becomes a character that no text file holds.
        decoder, line = codecs.getincrementaldecoder(encoding)("replace"), 1
        for piece in chain(pieces, [b""]):
            text, damaged, _ = decoder.decode(piece, final=not piece).partition("\ufffd")
            line += text.count("\n")
            if damaged:
                raise self._not_encoded(line, encoding)
            yield text.encode()

    def _as_utf8(self, data: bytes, first_line: int) -> bytes:
        try:
            data.decode()
        except UnicodeDecodeError:
            # Line by line, so that the result does not depend on where the block ends.
            lines = enumerate(data.split(b"\n"), first_line)
            data = b"\n".join(self._mend(text, line) for line, text in lines)
        # Files that were joined end to end have a mark at the start of each part.
        return data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")

    def _mend(self, text: bytes, line: int) -> bytes:
        with contextlib.suppress(UnicodeDecodeError):
            return text.decode().encode()
        mended = text.decode("cp1252", "replace")
        if self._declared_encoding() or "\ufffd" in mended:
            raise self._not_encoded(line, "utf-8")
        if not self._warned:
            self._warned = True
            self.note(
                f"{self.name}, line {line}: not UTF-8, so such lines are read as Windows-1252. "
                "Name another code page with --encoding"
            )
        return mended.encode()


def _unify_line_ends(pieces: Iterable[bytes]) -> Iterator[bytes]:
    held = b""  # carriage returns whose line feed may come with the next piece
    for piece in pieces:
        piece, held = held + piece, b""
        if b"\r" in piece:
            n_held = 2 if piece.endswith(b"\r\r") else int(piece.endswith(b"\r"))
            piece, held = piece[: len(piece) - n_held], b"\r" * n_held
            simple = piece.replace(b"\r\n", b"\n")
            piece = _LINE_END.sub(b"\n", piece) if b"\r" in simple else simple
        yield piece
    yield b"\n" * len(held)


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes | None]:
    """Cut at line ends. A line past the limit is reported at once, and never held in memory."""
    held, skipping = b"", False
    for piece in pieces:
        end = piece.find(b"\n")
        if not skipping and len(held) + (len(piece) if end < 0 else end) > MAX_CHARS:
            held, skipping = b"", True
            yield None
        if skipping:
            if end < 0:
                continue
            piece, skipping = piece[end + 1 :], False
        cut = piece.rfind(b"\n") + 1
        if cut:
            yield held + piece[:cut]
            held = b""
        held += piece[cut:]
    if held := held.removesuffix(_DOS_END_OF_FILE).removeprefix(codecs.BOM_UTF8):
        yield held + b"\n"
