"""What the kernels of the rule `sqlite` and their binding share."""

LARGEST_PAGE = 1 << 16
INDEX_INTERIOR, TABLE_INTERIOR, INDEX_LEAF, TABLE_LEAF = 2, 5, 10, 13  # The kinds of page.
# The words that describe a page that was found...
START, EXTENT, GROUP, PAGE_WORDS = range(4)
# ...a group of pages with like records, whose first PROFILED fields follow as two words each...
KIND, WIDTH, ROWS, BYTES, PROFILE = range(5)
PROFILED = 16
GROUP_WORDS = PROFILE + 2 * PROFILED
# ...and a sheet: its columns, the next place in its text, and where that ends.
COLUMNS, TEXT_AT, TEXT_END, SHEET_WORDS = range(4)
# The encoder's words for a group: its sheet or -1, and the next places in the text and the bounds.
SHEET, NEXT_TEXT, NEXT_BOUND, CURSOR_WORDS = range(4)
# Scratch is in parts with a word for each cell of a page, which also hold four pages as bytes.
MOST_CELLS, SCRATCH_PARTS = LARGEST_PAGE // 2, 7
