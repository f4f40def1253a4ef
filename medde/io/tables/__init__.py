"""Read columns of numbers from tables as people save them."""

from medde.io.tables.options import TableOptions
from medde.io.tables.reading import Table, read_columns
from medde.io.tables.source import MAX_BYTES

__all__ = ["MAX_BYTES", "Table", "TableOptions", "read_columns"]
