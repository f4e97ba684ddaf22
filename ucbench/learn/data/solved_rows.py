"""The classes of Hugging Face's `datasets` that `load_dataset` returns."""

from typing import Any

from datasets import Dataset, DatasetDict
from datasets.formatting import get_format_type_from_alias

from ucbench.formats.answers import require_open


class SolvedRows(Dataset):
    """A `Dataset` whose NumPy format rounds nothing, and whose torch format can be batched."""

    def set_format(
        self, type: str | None = None, columns: Any = None, *more: Any, **options: Any
    ) -> None:
        library = get_format_type_from_alias(type)
        if library == "numpy":
            options.setdefault("dtype", None)  # or floats would get single precision
        if library == "torch" and columns is None:
            columns = list(filter(self._is_batchable, self.column_names))
        super().set_format(type, columns, *more, **options)

    def _is_batchable(self, column: str) -> bool:
        """Torch has no empty cells, and the rows' lists of flows differ in length."""
        return not (column.startswith("flow_") or self.data[column].null_count)

    # These make a plain `Dataset`. The other methods call one of them, or copy the rows.
    def select(self, *arguments: Any, **options: Any) -> "SolvedRows":
        return _adopted(super().select(*arguments, **options))

    def map(self, *arguments: Any, **options: Any) -> "SolvedRows":
        return _adopted(super().map(*arguments, **options))

    def add_column(self, *arguments: Any, **options: Any) -> "SolvedRows":
        return _adopted(super().add_column(*arguments, **options))

    def add_item(self, *arguments: Any, **options: Any) -> "SolvedRows":
        return _adopted(super().add_item(*arguments, **options))


class OpenSplits(DatasetDict):
    """Asked for a split that is withheld from a heuristic's process, it says why."""

    def __missing__(self, split: object) -> None:
        require_open(str(split))
        raise KeyError(split)


def _adopted(rows: Dataset) -> SolvedRows:
    rows.__class__ = SolvedRows
    return rows
