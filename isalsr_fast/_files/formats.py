"""The file formats, and what a file's name says of its format."""

from pathlib import Path

FORMATS = ("lines", "csv", "tsv", "jsonl", "parquet")
STANDARD_STREAM = "-"
PARQUET_MAGIC = b"PAR1"

_BY_SUFFIX = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "jsonl",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
    ".pq": "parquet",
}


def is_gzip_name(path: str) -> bool:
    return path.lower().endswith(".gz")


def suffix_of(path: str) -> str:
    return Path(path.lower().removesuffix(".gz")).suffix


def format_of_name(path: str) -> str | None:
    return _BY_SUFFIX.get(suffix_of(path))
