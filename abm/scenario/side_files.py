"""Scenario keys that say how to read a file beside the scenario."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, ValidationInfo

from ...core.errors import InputError
from ...formats.tables import Dialect
from ...spatial.sea.frame import Frame
from .values import (
    FIRST,
    SECOND,
    Names,
    Positive,
    SettingsTable,
    by_shape,
    is_list,
    is_text,
    refuse,
)

if TYPE_CHECKING:
    from ...formats.shapes.features import Features

SHAPE_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz", ".zip")
CORNER_LIST_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


def _values(given: Any) -> Any:
    items = given if is_list(given) else [given]
    if not items or not all(isinstance(item, str | int | float) for item in items):
        refuse("must be text, a number, or a list of them.")
    return given


Values = Annotated[Any, AfterValidator(_values)]
Headings = Annotated[Annotated[Names, FIRST] | Annotated[str, SECOND], by_shape(is_list)]
Unit = Annotated[Annotated[str, FIRST] | Annotated[Positive, SECOND], by_shape(is_text)]


class TableFileSettings(SettingsTable):
    """A CSV, TSV, Excel or Parquet file, which may be zipped or gzipped. Keys other than `file` are
    needed only if it is ambiguous."""

    file: str
    """The file's path, from the scenario's folder."""
    columns: dict[str, Headings] = {}
    """The file's heading for each column that Fleetwake expects. The columns in a list, or matching
    a pattern with `*`, are summed."""
    units: dict[str, Unit] = {}
    """The file's unit for each expected column, such as `"lb"` or `"hours"`, or a conversion
    factor. By default the unit in its heading, or else the expected unit."""
    where: dict[str, Values] = {}
    """A filter: keep only the rows with this value, or one of these values, under each heading."""
    missing: list[Values] = []
    """Extra codes for a missing or withheld value, such as `-999`."""
    ignore: list[str] = []
    """The headings of numeric columns that are not to be read, and need no warning."""
    sheet: str | None = None
    """The name of the sheet in an Excel file, or of the file in a zip."""
    encoding: str | None = None
    """The text encoding, such as `"cp1251"`. By default it is detected."""
    date_order: Literal["day-first", "month-first"] | None = None
    """Whether the day or the month comes first in a date such as 03/04/2020."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. By default it is detected."""

    @property
    def dialect(self) -> Dialect:
        """These settings, as the table reader takes them."""
        return Dialect(**{key: value for key, value in self if key in Dialect.__dataclass_fields__})


class ShapeFile(SettingsTable):
    """A GeoJSON, KML or KMZ file, a shapefile (or a zip of one), a GeoPackage, or a list of
    corners."""

    file: str
    """The file's path, from the scenario's folder."""
    where: dict[str, Values] = {}
    """A filter: keep only the features with this value, or one of these values, of each
    attribute."""
    layer: str | None = None
    """The name of the layer. Needed if the file holds several."""
    crs: str | None = None
    """The coordinate reference system, such as `"EPSG:32755"`. Needed if the file does not state
    it."""

    def features(self, info: ValidationInfo) -> "Features":
        """The file's polygons that pass the filter, in degrees."""
        from ...formats.shapes.reader import read_shapes

        globe(info)
        path = beside_scenario(self.file, info)
        features = read_shapes(path, where=self.where, layer=self.layer, crs=self.crs)
        notify(info, *features.notices)
        return features

    def polygon(self, info: ValidationInfo) -> str:
        """All the features together, as well-known text."""
        from ...formats.shapes.geometry import as_text, joined

        return as_text(joined(self.features(info).shapes))


def beside_scenario(name: str, info: ValidationInfo) -> Path:
    """A path as the scenario gives it, taken from the scenario's own folder."""
    if (info.context or {}).get("is_drawn"):
        raise InputError(
            f"{name!r} is a file, which cannot be drawn. Write its values in place, or compare the "
            "files as variants."
        )
    return side_path((info.context or {}).get("folder", "."), name)


def side_path(folder: Path | str, name: str) -> Path:
    """The path of a file that a scenario in `folder` names, with either kind of slash."""
    return Path(folder) / name.replace("\\", "/")


def path_from(folder: Path, file: Path) -> str:
    """How a scenario in `folder` names a file: relatively, unless the two share only a root."""
    folder = folder.resolve()
    file = file.resolve()
    near = len(file.parts) > 2 and folder.parts[:2] == file.parts[:2]
    return (Path(os.path.relpath(file, folder)) if near else file).as_posix()


def notify(info: ValidationInfo, *notices: str) -> None:
    """Add warnings to those of the scenario that is being read."""
    listed = (info.context or {}).get("notices", [])
    listed.extend(notice for notice in notices if notice not in listed)


def globe(info: ValidationInfo) -> Frame:
    """The scenario's frame, which a file of longitudes and latitudes needs."""
    frame = (info.context or {}).get("frame")
    if frame is None:
        raise InputError("is in degrees, so needs a valid [sea] table with lon and lat.")
    if not frame.geographic:
        raise InputError(
            "is in longitudes and latitudes, but this sea is a grid in km with no place on the "
            "globe. Give [sea] its lon and lat, or give this by rows and cols."
        )
    return frame
