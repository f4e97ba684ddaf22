"""Tables from pandas, which are the way in for any layout that no reader knows."""

import datetime
import sys
from typing import Any

from ucbench.errors import InputError
from ucbench.formats.table.cells import MAX_TABLE_CELLS, InputTable, Row
from ucbench.formats.table.values import cell_text


def is_pandas(source: object) -> bool:
    """Whether `source` is a pandas table or series. If pandas is not loaded, it cannot be."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def frame_table(source: Any, index_title: str, decimal: str | None, max_rows: int) -> InputTable:
    """A pandas table or series, with each cell spelt as a CSV file would hold it.

    The index becomes a column, unless it only counts the rows. If it has no name, it gets
    `index_title`. Lines are the rows, counted from 1.
    """
    import pandas as pd

    frame = (
        source.to_frame("" if source.name is None else source.name) if source.ndim == 1 else source
    )
    if len(frame) > max_rows:
        raise InputError(f"is past the limit of {max_rows:,} rows")
    if frame.size > MAX_TABLE_CELLS:
        raise InputError(f"is past the limit of {MAX_TABLE_CELLS:,} cells")
    if frame.empty:
        raise InputError("is empty")
    columns = [(_title(title), column) for title, column in frame.items()]
    titles = {title for title, _ in columns}
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        is_count = index.name is None and pd.api.types.is_integer_dtype(index)
        title = index_title if index.name is None else _title(index.name)
        if not is_count and title not in titles:
            columns.insert(0, (title, index))
    mark = "," if decimal == "comma" else "."
    texts = [[cell_text(value, mark) for value in _values(column)] for _, column in columns]
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*texts, strict=True), 1)]
    filled = [row for row in rows if any(row.cells)]
    if not filled:
        raise InputError("is empty")
    return InputTable([title for title, _ in columns], filled, ",")


def _title(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(" ".join(map(str, parts)).split())


def _values(column: Any) -> list[Any]:
    """Plain values, with None where one is missing. A span of time stands for its start."""
    import pandas as pd

    def plain(value: Any) -> Any:
        if isinstance(value, pd.Period):
            value = value.start_time
        elif isinstance(value, pd.Interval):
            value = value.left
        if isinstance(value, datetime.datetime) and value.tzinfo is not None:
            return value.replace(microsecond=0).isoformat(" ", "seconds")
        return value

    pairs = zip(column.tolist(), pd.isna(column), strict=True)
    return [None if missing else plain(value) for value, missing in pairs]
