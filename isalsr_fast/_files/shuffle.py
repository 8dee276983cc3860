"""Deduplication across the partitions of a Dask data frame, on Dask's own shuffle."""

from typing import Any

from isalsr_fast._files.results import COUNT, KEY

RANK = "__rank__"  # if a frame has this column, it decides which row of a class is kept

_PARTITION, _PLACE, _INDEX = "__partition__", "__place__", "__index__"
# Pure tasks give the same result when they run again. With the default peer-to-peer shuffle, the
# loss of a worker has been seen to count a partition twice.
_METHOD = "tasks"


def _merge_repeats(part: Any, greatest: bool) -> Any:
    order = [name for name in (RANK, _PARTITION, _PLACE) if name in part.columns]
    rising = [not (greatest and name == RANK) for name in order]
    part = part.sort_values(order, ascending=rising, na_position="last").reset_index(drop=True)
    totals = part.groupby(KEY, sort=False)[COUNT].transform("sum")
    return part.assign(**{COUNT: totals}).drop_duplicates(KEY)


def _mark_places(part: Any, greatest: bool, partition_info: dict[str, Any] | None = None) -> Any:
    number = partition_info["number"] if partition_info else 0
    added = {_PARTITION: number, _PLACE: range(len(part)), _INDEX: part.index, COUNT: 1}
    marked = part.assign(**added).astype(dict.fromkeys([_PARTITION, _PLACE, COUNT], "int64"))
    # Merged here already, so that a very common key does not swamp the partition it is sent to.
    return _merge_repeats(marked[marked[KEY].notna().to_numpy()], greatest)


def _restore(part: Any, index_name: Any) -> Any:
    part = part.sort_values(_PLACE).set_index(_INDEX).rename_axis(index_name)
    return part.drop(columns=[_PLACE, RANK], errors="ignore")


def keep_one_of_each(frame: Any, greatest: bool = False) -> Any:
    """One row with each `key`, and its `count`, in the partition and order that it had.

    It is the first of those with the least RANK, or the `greatest`.
    """
    marked = frame.map_partitions(_mark_places, greatest, meta=_mark_places(frame._meta, greatest))
    by_key = marked.shuffle(KEY, shuffle_method=_METHOD)
    firsts = by_key.map_partitions(_merge_repeats, greatest, meta=marked._meta)
    divisions = list(range(frame.npartitions + 1))
    home = firsts.set_index(_PARTITION, divisions=divisions, shuffle_method=_METHOD)
    name = frame._meta.index.name
    return home.map_partitions(_restore, name, meta=_restore(home._meta, name)).clear_divisions()
