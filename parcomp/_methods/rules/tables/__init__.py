"""Text as typed columns: the rule `table`, and the machinery that `records` shares with it.

A rule cuts text into *cells* and deals them to columns. A cell keeps its separator, quotes and line
end, so the text is just its cells end to end, and no decoder knows any dialect.

`cells` writes each cell as a *shape* (a label in the column's dictionary) and, if the shape has a
hole, a number or a piece of free text. `series` codes a column's labels or numbers given the
columns before it. `columns.py` joins the two.
"""
