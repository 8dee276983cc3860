"""A pandas column of Arrow lists that survives a trip through Parquet.

Parquet keeps the text of each column's dtype, and pandas cannot read its own text for a list,
"list<item: double>[pyarrow]". A column of objects will not do, since Dask takes those for text.
So this column is an Arrow one in all but its dtype's text.
"""

from typing import Any

from isalsr_fast._base.errors import import_extra

pd: Any = import_extra("pandas", "dask")
pa = import_extra("pyarrow", "dask")
extensions = import_extra("dask.dataframe.extensions", "dask")


class ListDtype(pd.ArrowDtype):  # type: ignore[misc]
    def __str__(self) -> str:
        return "object"

    @classmethod
    def construct_array_type(cls) -> type:
        return ListArray


class ListArray(pd.arrays.ArrowExtensionArray):  # type: ignore[misc]
    @property
    def dtype(self) -> Any:
        own = super().dtype
        return ListDtype(own.pyarrow_dtype) if pa.types.is_list(own.pyarrow_dtype) else own


@extensions.make_array_nonempty.register(ListDtype)  # type: ignore[untyped-decorator]
def _make_example(dtype: ListDtype) -> ListArray:
    """Dask learns the types of a result from two rows of each column."""
    return ListArray(pa.array([[], []], dtype.pyarrow_dtype))
