"""Text as typed columns, for any rule that can cut text into fields.

A rule cuts text into *cells* and deals them to columns. A cell keeps its separator, quotes and line
end, so the text is just its cells end to end, and no decoder knows any dialect.

`lift.py` writes each cell as a *shape* (a label in the column's dictionary) and, if the shape has a
hole, a number or a piece of free text. The package `series` codes a column's labels or numbers
given the columns before it. `columns.py` joins the two, and is what a rule calls.
"""
