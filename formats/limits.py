"""How large a file may be. docs/reference/files.md states the same figures."""

MEGABYTE = 1024 * 1024

MAX_FILE_BYTES = 256 * MEGABYTE
MAX_ROWS = 5_000_000
MAX_COLUMNS = 256
MAX_TITLE_ROWS = 50
"""Filled rows above the headings."""
MAX_LINE_CHARACTERS = 65_536
MAX_LINES_IN_A_ROW = 50
"""A quoted cell may hold line breaks. Past this many, its quote is taken to be unclosed."""
MAX_TEXT_CHARACTERS = 200
MAX_NUMBER_DIGITS = 20

MAX_UNZIPPED_BYTES = 512 * MEGABYTE
MAX_SHEET_CELLS = 8_000_000
"""Rows times columns. A sheet is held in memory whole, with its empty cells."""

MAX_ARCHIVE_BYTES = 2048 * MEGABYTE
"""A zip, unzipped. A supply point's month is about 110 kB of XML."""
MAX_ARCHIVE_MEMBERS = 1_000
MAX_XML_DEPTH = 32
MAX_XML_NAMES = 2_000
"""Different element and attribute names, each of which the parser remembers."""
MAX_XML_TEXT = 65_536
MAX_XML_REPEATS = 128
"""Days under one supply point, or half hours under one day. The longest meter period fits."""
MAX_HALF_HOUR_KWH = 10_000

MAX_SPOT_ROWS = 200_000
"""Eleven years of half hours. JEPX publishes one year a file, and it is held in memory whole."""

MAX_INDEX_ROWS = 50_000
MAX_INDEX_VALUES = 200_000
