"""One table, as terminal text, CSV or a workbook. Text stays text in each."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..errors.wording import printable
from ..files.cells import safe_cell

Cell = str | float | None


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def to_text(self) -> str:
        """Aligned columns. No cell is cut to fit a terminal's width."""
        lines = [[printable(shown(cell)) for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(("  " + "  ".join(map(str.ljust, line, widths))).rstrip() for line in lines)

    def to_csv(self) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in (self.columns, *self.rows):
            writer.writerow(safe_cell(cell) if isinstance(cell, str) else _known(cell) for cell in row)
        content = text.getvalue()
        # Excel takes UTF-8 for the local code page unless it is marked, and plain ASCII needs no mark.
        return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def to_workbook(sheets: Mapping[str, Table]) -> bytes:
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, table in sheets.items():
            sheet = workbook.add_worksheet(name)
            for row, cells in enumerate((table.columns, *table.rows)):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell, None if row else bold)
                    elif _known(cell) is not None:
                        sheet.write_number(row, column, cell)
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, len(table.columns) - 1, 14)
    return content.getvalue()


def _known(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def shown(cell: Cell) -> str:
    """A cell for people to read, with about four figures of a number."""
    if isinstance(cell, str | int):
        return str(cell)
    if cell is None or not math.isfinite(cell):
        return "–"
    return f"{cell:.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"


def clock(time_s: float) -> str:
    """Time from a recording's start, as 1:02:03.5."""
    minutes, tenths = divmod(round(time_s * 10), 600)
    return f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"
