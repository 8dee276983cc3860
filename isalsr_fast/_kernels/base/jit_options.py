"""The options of Numba that all our compiled functions have."""

from typing import Any

# Callees inherit these from their first caller unless they set them too.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": False,
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
