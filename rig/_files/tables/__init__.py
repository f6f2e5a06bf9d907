"""Users' tables in, safe CSV out."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._files.tables._columns import Column, Row, TableFormat, UnrelatedInputError, key, shorten
from rig._files.tables._lines import delimited_lines
from rig._files.tables._read import TABLE_SUFFIXES, first_rows, read_table, refuse_rows
from rig._files.tables._write import write_csv

if TYPE_CHECKING:
    from rig._files.tables._columns import HEADER_SEARCH_ROWS
    from rig._files.tables._labels import one_spelling
    from rig._files.tables._write import unguarded
else:
    __getattr__ = door(__name__)


__all__ = [
    "TABLE_SUFFIXES",
    "Column",
    "Row",
    "TableFormat",
    "UnrelatedInputError",
    "delimited_lines",
    "first_rows",
    "key",
    "read_table",
    "refuse_rows",
    "shorten",
    "unguarded",
    "write_csv",
]
