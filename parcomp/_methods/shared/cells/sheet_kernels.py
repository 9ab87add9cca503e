"""The kernel that turns a sheet's rows into columns."""

from parcomp._kernel.language import U32, entry


@entry
def transpose(bounds: U32, width: int, rows: int, edges: U32) -> int:
    """List the cells' starts column by column, then the rows' ends, all from the first start."""
    for row in range(rows):
        for column in range(width + 1):
            edges[column * rows + row] = bounds[row * width + column] - bounds[0]
    return 0
