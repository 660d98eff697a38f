"""How large a file may be. Each limit is checked before the work that it bounds."""

from sbfa._support.errors import DataError
from sbfa._support.memory import require_memory

MOST_BYTES = 2 * 10**9
MOST_COLUMNS = 10**6
MOST_CELLS = 250 * 10**6
MOST_IRREGULAR_CELLS = 25 * 10**6
"""In workbooks, and in text that is more than plain numbers, each cell is judged by itself."""

FEWER = "Keep fewer rows or columns, or read it in chunks with pandas and give those to Sampler."
_PLAINER = "Save the table alone, as UTF-8 text with one header line and plain numbers, or Parquet."
# A short Python string, and a pointer to it from its row and from its column.
_BYTES_PER_IRREGULAR_CELL = 90


def require_bytes(size: int, copies: int) -> None:
    if size > MOST_BYTES:
        raise DataError(
            f"unpacked, it is larger than the limit of {MOST_BYTES / 1e9:g} GB. {FEWER}"
        )
    _require_room(copies * size, f"reading {size / 1e6:,.0f} MB of it", FEWER)


def require_width(n_columns: int) -> None:
    if n_columns > MOST_COLUMNS:
        raise DataError(
            f"it has {n_columns:,} columns, and the limit is {MOST_COLUMNS:,}. Keep fewer, such as "
            "those that vary most, and check that each observation has a line of its own."
        )


def require_cells(n_rows: int, n_columns: int, bytes_each: int = 24) -> None:
    """By default, room for a reader's copy, the columns and the result."""
    require_width(n_columns)
    if (n_cells := n_rows * n_columns) > MOST_CELLS:
        raise DataError(f"it has {n_cells:,} cells, and the limit is {MOST_CELLS:,}. {FEWER}")
    _require_room(n_cells * bytes_each, f"its {n_cells:,} cells", FEWER)


def require_irregular_cells(n_cells: int, why: str) -> None:
    """`why` says what keeps the file from being read as plain numbers."""
    if n_cells > MOST_IRREGULAR_CELLS:
        raise DataError(
            f"it has about {n_cells:,} cells, and as {why}, the limit is "
            f"{MOST_IRREGULAR_CELLS:,}. {_PLAINER}"
        )
    _require_room(n_cells * _BYTES_PER_IRREGULAR_CELL, f"as {why}, its {n_cells:,} cells", _PLAINER)


def _require_room(n_bytes: int, what: str, remedy: str) -> None:
    if n_bytes > 10**6:  # For less, finding the limit would take longer than the work.
        require_memory(n_bytes, what, remedy)
