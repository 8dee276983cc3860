"""Canonical strings, keys and scores for symbolic-regression expressions."""

import lazy_loader as _lazy_loader

__version__ = "1.1.0"

# The public names are listed in __init__.pyi. They load on first use, so `--help` needs no Numba.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
