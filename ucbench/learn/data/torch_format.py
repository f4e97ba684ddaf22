"""A Hugging Face dataset whose torch format leaves out the columns that torch cannot take."""

from typing import Any

import pyarrow as pa
from datasets import Dataset

_TORCH = ("torch", "pytorch", "pt")


class SolvedRows(Dataset):
    """Every other format, and any list of columns that is asked for, works as in a `Dataset`."""

    def set_format(
        self, type: str | None = None, columns: Any = None, *more: Any, **options: Any
    ) -> None:
        if type in _TORCH and columns is None:
            columns = [x.name for x in self.data.schema if self._is_batchable(x)]
        super().set_format(type, columns, *more, **options)

    def _is_batchable(self, column: pa.Field) -> bool:
        """Torch has no dates and no empty cells, and the rows' lists of flows differ in length."""
        ragged = column.name.startswith("flow_")
        return not (ragged or pa.types.is_date(column.type) or self.data[column.name].null_count)

    # `shuffle`, `sort`, `take` and the like go through these two, which make a plain `Dataset`.
    def select(self, *arguments: Any, **options: Any) -> "SolvedRows":
        return _adopted(super().select(*arguments, **options))

    def map(self, *arguments: Any, **options: Any) -> "SolvedRows":
        return _adopted(super().map(*arguments, **options))


def _adopted(rows: Dataset) -> SolvedRows:
    rows.__class__ = SolvedRows
    return rows
