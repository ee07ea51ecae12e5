"""A table of the audit, for the terminal and as CSV."""

import csv
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TextIO

from wardstream.progress import printable
from wardstream.writers.tables import as_text

Cell = str | int | float | None
_WIDTH = 100


@dataclass
class Table:
    name: str
    """Of its file."""
    title: str
    columns: Sequence[str]
    rows: list[Sequence[Cell]]
    note: str = ""
    shown: int | None = None
    """The most rows that the terminal gets."""

    def text(self) -> str:
        rows = self.rows[: self.shown]
        cells = [list(self.columns), *([_text(cell) for cell in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        words = [any(isinstance(c, str) for c in column) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if left else cell.rjust(width)
                for cell, width, left in zip(row, widths, words, strict=True)
            ).rstrip()
            for row in cells
        ]
        if len(rows) < len(self.rows):
            lines.append(f"and {len(self.rows) - len(rows)} more, which --out writes")
        return "\n".join(
            [self.title, "-" * len(self.title), *lines, *textwrap.wrap(self.note, _WIDTH)]
        )

    def write(self, file: TextIO) -> None:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(self.columns)
        writer.writerows([_stored(cell) for cell in row] for row in self.rows)


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.2f}" if 0 < abs(cell) < 1 else f"{cell:.1f}"
    return "-" if cell is None else printable(str(cell))


def _stored(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return as_text(printable(cell))
    return round(cell, 3) if isinstance(cell, float) else cell
