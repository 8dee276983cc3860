"""Reads the text after an option, for argparse's `type=`."""

import argparse
import codecs
import csv
from collections.abc import Callable

_LARGEST = 2**62  # kernels count in 64 bits


def whole_number(least: int, most: int | None = None) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.replace("_", "").isdecimal() or not least <= int(text) <= (most or _LARGEST):
            bounds = f"from {least} to {most:,}" if most else f"of at least {least}"
            raise argparse.ArgumentTypeError(f"expected a whole number {bounds}, not {text!r}")
        return int(text)

    return read


def name_list(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in next(csv.reader([text], skipinitialspace=True)))


def parameter_names(text: str) -> tuple[str, ...]:
    if "=" in text:  # 'a=2' would be a name that no formula uses, and a would stay a variable
        raise argparse.ArgumentTypeError("expected names without values; each parameter is 1")
    return name_list(text)


def encoding_name(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"no encoding is named {name!r}") from None
    return codecs.lookup(name).name.removesuffix("-sig")


def number_list(text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers and commas, not {text!r}") from None
