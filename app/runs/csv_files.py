"""The one writer of CSV files."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA_START = re.compile(r"\s*[=+\-@]")


def write_csv(table: pd.DataFrame, path: Path, float_format: str | None = "%.10g") -> None:
    """Write a table, with an apostrophe before any text that a spreadsheet would run.

    Excel reads accents rightly only after a byte-order mark. A file of plain ASCII gets none, as
    some programs take it for part of the first heading.

    Args:
        table: its index is left out.
        path: the file to write.
        float_format: for `%`; or None, for every digit.
    """
    columns = [_cells(column, float_format or "%r") for _, column in table.items()]
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(_as_text(str(name)) for name in table.columns)
    writer.writerows(zip(*columns, strict=True))
    text = buffer.getvalue()
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig", newline="")


def _cells(column: Any, float_format: str) -> list[Any]:
    """A column as it is written. A missing value is an empty cell."""
    if pd.api.types.is_float_dtype(column):
        # One call formats the whole column, several times as fast as pandas does it.
        values = column.to_numpy(na_value=float("nan")).tolist()
        text = (f"{float_format}\n" * len(values)) % tuple(values)
        return text.replace("nan", "").splitlines()
    codes, values = pd.factorize(column.astype(str).where(column.notna()))
    is_number = pd.api.types.is_numeric_dtype(column)
    cells = [*(value if is_number else _as_text(value) for value in values), ""]
    return [cells[code] for code in codes.tolist()]


def _as_text(cell: str) -> str:
    return f"'{cell}" if _FORMULA_START.match(cell) else cell
