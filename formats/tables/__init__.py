"""Tables as people save them (CSV, TSV, xlsx), read by their headings; and CSV written for Excel."""

from formats.tables.layout import Column, Layout
from formats.tables.reader import open_table
from formats.tables.table import Row, Table
from formats.tables.writer import template, write_rows, write_table

__all__ = ["Column", "Layout", "Row", "Table", "open_table", "template", "write_rows", "write_table"]
