"""Bridges to other libraries, one module each. Each needs the extra of its name."""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach(
    __name__, ["bingo", "dask", "deap", "gplearn", "networkx", "sklearn", "sympy"]
)
