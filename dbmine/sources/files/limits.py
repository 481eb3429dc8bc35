"""Limits well above real use. A file past one is refused before it can fill memory."""

LINE_CHARACTERS = 16_000_000
# An element of a JSON array is held to the limit of a line, and the array to none.
JSON_DEPTH = 100
COLUMNS = 20_000
ITEMS_IN_LINE = 1_000_000
WORKBOOK_BYTES = 2_000_000_000
# A workbook's shared strings are the one part that cannot be streamed.
WORKBOOK_STRING_BYTES = 200_000_000
