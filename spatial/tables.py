"""The one table reader: delimited text as people and spreadsheets save it."""

import csv
import difflib
import io
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import pandas as pd

from .errors import InputError, suggestion
from .text import read_text

_SEPARATORS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (".,", ",.")
}

Line = tuple[int, list[str]]


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Collection[str] = (),
    headers: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read the named columns of a CSV or TSV file, as numbers except for those in `text`.

    `headers` gives the file's own heading for any column. Title rows, blank rows, letter case,
    separators and decimal commas are taken in stride. Anything ambiguous is an InputError.
    `attrs["unread"]` lists the other columns that hold numbers.
    """
    wanted = {name: (headers or {}).get(name, name) for name in (*required, *optional)}
    separator, header, lines = _split(read_text(path), {fold(h) for h in wanted.values()})
    try:
        places = _places(header, wanted, {*required, *(headers or {})})
        lines = [line for line in lines if [fold(cell) for cell in line[1]] != header]
        cells = _cells(lines, header, places)
        numeric = [cell for name in places if name not in text for cell in cells[name]]
        decimal = _decimal_mark(numeric, separator)
        table = pd.DataFrame(
            {
                name: [
                    cell if name in text else _number(cell, decimal, line, wanted[name])
                    for (line, _), cell in zip(lines, column, strict=True)
                ]
                for name, column in cells.items()
            }
        )
        first = dict(zip(header, lines[0][1], strict=False))
        spare = [h for at, h in enumerate(header) if h and at not in places.values()]
        table.attrs["unread"] = [h for h in spare if re.match(r"[+-]?[.,]?\d", first.get(h, ""))]
        return table
    except InputError as error:
        raise InputError(f"in {path.name}, {error.problem}") from None


def fold(heading: str) -> str:
    """A heading as it is compared: without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def _split(content: str, headings: set[str]) -> tuple[str, list[str], list[Line]]:
    """Find the separator and header row that show the most of the expected headings."""
    best: tuple[str, list[str], list[Line]] = (",", [], [])
    best_score = (-1, 0)
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(content), delimiter=separator, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        lines = [(number, row) for number, row in lines if any(row)]
        for at, (_, row) in enumerate(lines[:50]):
            header = [fold(cell) for cell in row]
            score = (len(headings.intersection(header)), sum(map(bool, header)))
            if score > best_score:
                body = [line for line in lines[at + 1 :] if not line[1][0].startswith("# ")]
                best, best_score = (separator, header, body), score
    return best


def _places(header: list[str], wanted: Mapping[str, str], needed: set[str]) -> dict[str, int]:
    places = {}
    spare = [h for h in header if h and h not in map(fold, wanted.values())]
    for name, heading in wanted.items():
        found = [at for at, h in enumerate(header) if h == fold(heading)]
        if len(found) > 1:
            raise InputError(f"two columns are headed {heading!r}. Remove or rename one.")
        if found:
            places[name] = found[0]
        elif name in needed:
            hint = suggestion(heading, spare) if spare else "Add it."
            mend = f' Rename it, or give columns = {{{name} = "its heading"}}.' * bool(spare)
            raise InputError(f"no column is headed {heading!r}. {hint}{mend}")
        elif near := difflib.get_close_matches(fold(heading), spare, n=1, cutoff=0.8):
            raise InputError(
                f"the column {near[0]!r} would be ignored. If it means {heading!r}, rename it "
                "so; if not, give it a less similar name."
            )
    return places


def _cells(lines: list[Line], header: list[str], places: dict[str, int]) -> dict[str, list[str]]:
    if not lines:
        raise InputError("there are no rows under the header.")
    width = max(at for at, heading in enumerate(header) if heading) + 1
    for number, row in lines:
        if any(row[max(width, len(header)) :]):
            raise InputError(
                f"line {number} has more values than the header has columns. "
                "Put quotes round any value that holds the separator."
            )
        for name, at in places.items():
            if at >= len(row) or not row[at]:
                raise InputError(f"line {number} has no value for {name!r}. Fill it in.")
    return {name: [row[at] for _, row in lines] for name, at in places.items()}


def _decimal_mark(cells: list[str], separator: str) -> str:
    """Work out from all the numbers whether a point or a comma marks decimals."""
    for mark in ".,":
        if any(mark in cell and not _GROUPED[mark].fullmatch(_bare(cell)) for cell in cells):
            return mark
    doubtful = ".," if separator == ";" else ","
    for cell in cells:
        if any(mark in cell for mark in doubtful):
            raise InputError(
                f"{cell!r} could have a decimal mark or a thousands mark. Remove thousands "
                "marks, or write one more decimal place."
            )
    return "."


def _bare(cell: str) -> str:
    ungrouped = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(\D|$))", "", cell)
    return ungrouped.replace("\u2212", "-")


def _number(cell: str, decimal: str, line: int, heading: str) -> float:
    bare, thousands = _bare(cell), "," if decimal == "." else "."
    if _GROUPED[thousands].fullmatch(bare):
        bare = bare.replace(thousands, "")
    if thousands in bare or not _NUMBER.fullmatch(bare := bare.replace(decimal, ".")):
        raise InputError(f"line {line} has {cell!r} under {heading!r}. Write a plain number.")
    return float(bare)
