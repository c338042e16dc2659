"""Plain tables for the terminal and for spreadsheets."""

from __future__ import annotations

from collections.abc import Sequence

from rich.cells import cell_len

_WIDEST_COLUMN = 60


def aligned(lines: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """Pad a heading and rows into columns. Unlike rich's tables, this never cuts a name short."""
    widths = [
        min(_WIDEST_COLUMN, max(cell_len(cells[column]) for cells in lines if column < len(cells)))
        for column in range(len(lines[0]))
    ]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < text_columns else padding + cell

    ruled = [lines[0], ["-" * width for width in widths], *lines[1:]]
    return ["  ".join(padded(*cell) for cell in enumerate(cells)).rstrip() for cells in ruled]


def inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
