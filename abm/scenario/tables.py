"""Tables in a scenario. Each is a file beside it, or the same columns written in place.

Files are read as the scenario loads, so a loaded scenario is whole and can be saved as one file.
"""

from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from ...spatial.errors import InputError, located, position
from ...spatial.tables import fold, read_table
from .values import (
    Amount,
    Count,
    Latitude,
    Longitude,
    Month,
    Name,
    Number,
    Positive,
    Range,
    Section,
    Share,
    Whole,
)


def beside_scenario(name: str, info: ValidationInfo) -> Path:
    """A path as the scenario gives it, taken from the scenario's own folder."""
    return Path((info.context or {}).get("folder", ".")) / name.replace("\\", "/")


class Table(Section):
    """`"file.csv"`, `{file = "file.csv", columns = {ours = "theirs"}}`, or lists by column.

    A file's unread columns of numbers are warned of, if the table could have used more, unless
    they are listed under `ignore`.
    """

    text_columns: ClassVar[tuple[str, ...]] = ()
    whole_columns: ClassVar[tuple[str, ...]] = ("year", "row", "col", "month", "age_months")

    @model_validator(mode="before")
    @classmethod
    def _read(cls, data: Any, info: ValidationInfo) -> Any:
        if isinstance(data, str):
            data = {"file": data}
        if not isinstance(data, dict) or "file" not in data:
            return data
        headers, ignored = data.get("columns", {}), data.get("ignore", [])
        well_formed = isinstance(headers, dict) and isinstance(ignored, list)
        if set(data) - {"file", "columns", "ignore"} or not well_formed:
            raise InputError('write {file = "a.csv", columns = {ours = "theirs"}, ignore = ["x"]}.')
        with located("columns"):
            for name in headers:
                position(name, list(cls.model_fields), "column")
        required = [name for name, field in cls.model_fields.items() if field.is_required()]
        table = read_table(
            beside_scenario(str(data["file"]), info),
            required,
            [name for name in cls.model_fields if name not in required],
            text=cls.text_columns,
            headers={name: str(heading) for name, heading in headers.items()},
        )
        unread = [h for h in table.attrs["unread"] if h not in map(fold, map(str, ignored))]
        if unread and (absent := [name for name in cls.model_fields if name not in table]):
            (info.context or {}).get("notices", []).append(
                f"{data['file']}: these columns are not read: {', '.join(unread)}. It could have: "
                f"{', '.join(absent)}. Rename them, or list them: {{file = ..., ignore = [...]}}."
            )
        return {
            name: [int(v) if name in cls.whole_columns and v % 1 == 0 else v for v in table[name]]
            for name in table
        }

    @model_validator(mode="after")
    def _even_columns(self) -> Self:
        lengths = {name: len(column) for name, column in self if column is not None}
        if len(set(lengths.values())) > 1 or 0 in lengths.values():
            raise InputError(f"columns must be of one length, and not empty: {lengths}.")
        return self


class LifeTable(Table):
    """One row for each age, youngest first. Any column but age may be left to the species' keys."""

    age: list[Positive] | None = None
    """In years, from 1, for annual cohorts."""
    age_months: list[Whole] | None = None
    """For monthly cohorts."""
    weight_kg: list[Positive] | None = None
    length_mm: list[Positive] | None = None
    maturity: list[Share] | None = None
    fecundity: list[Amount] | None = None
    """Eggs per mature fish, in any unit. By default in proportion to weight."""
    vulnerability: list[Share] | None = None
    mobility: list[Amount] | None = None
    natural_mortality_per_year: list[Annotated[float, Range(0.001, 100)]] | None = None

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        self.one_of("age", "age_months", required=True)
        ages = self.age or self.age_months or []
        first = 1 if self.age else ages[0]
        if list(ages) != [first + step for step in range(len(ages))]:
            raise InputError(f"ages must start at {first} and rise by one from row to row.")
        return self


class Yearly(Table):
    """A table with one row for each year."""

    year: list[Whole]

    @model_validator(mode="after")
    def _no_gaps(self) -> Self:
        years = sorted(self.year)
        for year, following in pairwise(years):
            if following != year + 1:
                fault = f"has {year} twice" if following == year else f"has no row for {year + 1}"
                raise InputError(f"{fault}. Give one row for each year.", "year")
        return self


class CatchSeries(Yearly):
    """Recorded catches."""

    catch_t: list[Amount]


class Series(Yearly):
    """An environmental index."""

    value: list[Number]


class Steps(Table):
    """A value from each date on, until the next row's date."""

    year: list[Whole]
    month: list[Month] | None = None
    """By default January."""
    value: list[Amount]

    @property
    def dates(self) -> list[tuple[int, int]]:
        """Each row's year and month."""
        return list(zip(self.year, self.month or [1] * len(self.year), strict=False))

    @model_validator(mode="after")
    def _distinct_dates(self) -> Self:
        for date, following in pairwise(sorted(self.dates)):
            if date == following:
                raise InputError(f"has {date[0]}-{date[1]:02} twice. Keep one row.", "year")
        return self


class Layer(Table):
    """A value for each sea cell: by row, column or both, or from the nearest listed point."""

    value: list[Amount]
    row: list[Count] | None = None
    col: list[Count] | None = None
    lon: list[Longitude] | None = None
    lat: list[Latitude] | None = None
    month: list[Month] | None = None
    """For a layer that changes through the year. All twelve are then needed."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        self.together("lon", "lat")
        self.one_of("row", "lon")
        self.one_of("col", "lon")
        if not self.changed("row", "col", "lon"):
            raise InputError("a layer needs columns row and col, or lon and lat.")
        return self


class VesselTable(Table):
    """One row for each vessel. A column takes the place of the fleet's key of the same name."""

    text_columns = ("name", "port")

    port: list[str]
    name: list[Name] | None = None
    skill: list[Positive] | None = None
    activity: list[Share] | None = None
    speed_knots: list[Positive] | None = None
    hold_t: list[Positive] | None = None
    cost_per_day: list[Amount] | None = None
    fixed_cost_per_year: list[Amount] | None = None
    steaming_fuel_l_per_day: list[Amount] | None = None
    fishing_fuel_l_per_day: list[Amount] | None = None
    quota_share: list[Amount] | None = None
    """Relative holdings, for an individual quota with `allocation = "vessel-table"`."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        for name, count in Counter(self.name or ()).items():
            if count > 1:
                raise InputError(f"{count} vessels are named {name!r}. Rename them.", "name")
        return self


VESSEL_TRAITS = [
    name for name in VesselTable.model_fields if name not in ("name", "port", "quota_share")
]
"""The columns that are keys of a fleet too."""
