"""What fleets, demand and schedules share: tables, from delimited text or from a workbook."""

from ucbench.formats.table.cells import InputTable, Row, key
from ucbench.formats.table.delimited import parse_table

__all__ = ["InputTable", "Row", "key", "parse_table"]
