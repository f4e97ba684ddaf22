"""What fleets, demand and schedules share: tables, from delimited text or from a workbook."""

from ucbench.formats.table.cells import Row, Table, key
from ucbench.formats.table.delimited import parse_table

__all__ = ["Row", "Table", "key", "parse_table"]
