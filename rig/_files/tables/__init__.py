"""Users' tables in, safe CSV out."""

from rig._files.tables._columns import Column, TableFormat, UnrelatedInputError
from rig._files.tables._read import TABLE_SUFFIXES, read_table, refuse_rows
from rig._files.tables._write import write_csv

__all__ = [
    "TABLE_SUFFIXES",
    "Column",
    "TableFormat",
    "UnrelatedInputError",
    "read_table",
    "refuse_rows",
    "write_csv",
]
