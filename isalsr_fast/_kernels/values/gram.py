"""The products of a block of slopes with several others, in one pass."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from isalsr_fast._kernels.base.jit import intrinsic
from isalsr_fast._kernels.values.lanes import DOUBLE, Lanes, fma, repeat, where

TILE = 4  # blocks at a time
_LANES = 8  # with TILE, enough sums side by side to hide the latency of each
_WORD = ir.IntType(64)


def _total(lanes: Lanes) -> Any:
    while half := lanes.count // 2:
        lanes = lanes.pick(range(half)) + lanes.pick(range(half, 2 * half))
    return lanes.builder.extract_element(lanes.value, _WORD(0))


@intrinsic
def add_dot_products(
    typer: Any, sums: Any, block: Any, others: Any, n_others: Any, count: Any
) -> Any:
    """sums[k] += block · others[k], for k below both `n_others` and TILE.

    The first three are addresses, and at `others` lie TILE addresses of blocks. A block holds
    `count` numbers in float64, and then zeros to the end of its vector.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, block, others, n_others, count = arguments
        zero, tile = repeat(builder, DOUBLE(0.0), _LANES), repeat(builder, DOUBLE(0.0), TILE)

        def pointer(address: Any, kind: Any, index: Any) -> Any:
            return builder.gep(builder.inttoptr(address, kind.as_pointer()), [index])

        def read(address: Any, index: Any) -> Lanes:
            first = builder.bitcast(pointer(address, DOUBLE, index), zero.value.type.as_pointer())
            return zero.wrap(builder.load(first, align=1))

        blocks = [builder.load(pointer(others, _WORD, _WORD(k))) for k in range(TILE)]
        totals = [cgutils.alloca_once_value(builder, zero.value) for _ in blocks]
        with cgutils.for_range_slice(builder, _WORD(0), count, _WORD(_LANES)) as (index, _):
            shared = read(block, index)
            for other, total in zip(blocks, totals, strict=True):
                so_far = zero.wrap(builder.load(total))
                builder.store(fma(shared, read(other, index), so_far).value, total)
        products = tile.value
        for k, total in enumerate(totals):
            product = _total(zero.wrap(builder.load(total)))
            products = builder.insert_element(products, product, _WORD(k))
        places = tile.wrap(ir.Constant(ir.VectorType(_WORD, TILE), list(range(TILE))))
        target = builder.inttoptr(sums, products.type.as_pointer())
        old, wanted = tile.wrap(builder.load(target, align=1)), repeat(builder, n_others, TILE)
        builder.store(where(places < wanted, old + tile.wrap(products), old).value, target, align=1)

    return numba.void(*[numba.int64] * 5), generate
