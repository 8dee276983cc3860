"""Our saved files: a NumPy .npz archive with a JSON header. Reading one runs no code."""

import json
import os
import zipfile
from typing import Any

import numpy as np

from isalsr_fast._base.atomic import atomic_write
from isalsr_fast._base.errors import InputError
from isalsr_fast._kernels.base.jit import Array

_ZIP_START = b"PK"


def write_stored(
    path: str | os.PathLike[str], kind: str, header: dict[str, Any], arrays: dict[str, Any]
) -> None:
    """`header` must hold the format's "version"."""
    text = json.dumps({"format": f"isalsr_fast.{kind}", "arrays": sorted(arrays), **header})
    with atomic_write(path) as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_stored(
    path: str | os.PathLike[str], kind: str, version: int
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays, if the file is whole, of this kind and not newer than us."""
    foreign = InputError(f"{os.fspath(path)} is not a saved {kind}")
    with open(path, "rb") as file:
        if file.read(len(_ZIP_START)) != _ZIP_START:
            raise foreign
        try:
            with zipfile.ZipFile(file) as archive:
                if "header.npy" not in archive.namelist():
                    raise foreign
                arrays = {
                    name.removesuffix(".npy"): _read(archive, name) for name in archive.namelist()
                }
            header = json.loads(arrays.pop("header").tobytes())
        except (InputError, MemoryError):
            raise
        except Exception as error:  # damage can surface as nearly any error of zipfile or NumPy
            raise InputError(f"{os.fspath(path)} is truncated or damaged: {error}") from None
    if not isinstance(header, dict) or header.get("format") != f"isalsr_fast.{kind}":
        raise foreign
    if header["version"] > version:
        raise InputError(
            f"{os.fspath(path)} has format version {header['version']}, and this release reads "
            f"up to {version}. Upgrade isalsr-fast"
        )
    if sorted(arrays) != header["arrays"]:
        raise InputError(f"{os.fspath(path)} is truncated or damaged: some arrays are missing")
    return header, arrays


def _read(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # reaching the end is also what makes zipfile test its checksum
            raise ValueError(f"{name} is longer than it says")
    return array
