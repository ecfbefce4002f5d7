"""Reading a visitor's file of polygons, without letting it name any other file."""

import json
import re
import tempfile
import zipfile
from pathlib import Path, PureWindowsPath

import shapely

from ...core.errors import InputError
from ...formats.archives import members, open_zip
from ...formats.shapes.geometry import as_text, clipped, rectangle
from ...formats.shapes.reader import read_shapes
from ...formats.text import read_text
from .limits import MOST_CORNERS, MOST_UNPACKED_BYTES

GEOJSON_SUFFIXES = (".geojson", ".json")
CLOSURE_SUFFIXES = (".zip", ".kml", *GEOJSON_SUFFIXES)
LOCALLY = "Open it from the command line instead: fleetwake serve FOLDER."

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MOST_PARTS = 100
_NAMED_PROJECTION = re.compile(r"(urn:ogc:def:crs:)?(EPSG|ESRI|OGC):[\w.:]+", re.IGNORECASE)
_PLAIN_WKT = re.compile(rb"(\xef\xbb\xbf)?\s*(GEOGCS|PROJCS|GEOGCRS|PROJCRS)\[[ -~\s]*")
_NAMES_FILES = re.compile(rb"EXTENSION|FILE|GRIDS|PROJ[4 -]|\+\w+=", re.IGNORECASE)
_ADVICE_ON_CRS = re.compile(r"(Put longitude first, or name|Give crs).*")
_IN_DEGREES = "Export it in WGS 84 longitudes and latitudes, with its projection."


def make_safe(path: Path) -> None:
    """Check a GeoJSON file, or cut a zip down to its shapefiles. Other files need nothing."""
    if path.suffix.lower() in GEOJSON_SUFFIXES:
        _check_geojson(path)
    elif path.suffix.lower() == ".zip":
        _keep_shapefiles(path)


def read_closure(path: Path, extent: list[float]) -> tuple[str, list[str]]:
    """The part of a file's polygons that is on a map, as well-known text; and any warnings.

    Args:
        path: a zipped shapefile, or a GeoJSON or KML file, which may be rewritten.
        extent: the map's west, east, south and north edges, in degrees.
    """
    make_safe(path)
    if zipfile.is_zipfile(path):
        with open_zip(path, MOST_UNPACKED_BYTES) as archive:
            if len(layers := members(archive, [".shp"])) > 1:
                raise InputError(f"{path.name} holds {len(layers)} shapefiles. Zip only one.")
    try:
        features = read_shapes(path)
    except InputError as error:
        # The reader's advice is on a scenario's keys, which a visitor has no place to give.
        raise InputError(_ADVICE_ON_CRS.sub(_IN_DEGREES, error.problem)) from None
    shape = clipped(features.shapes, rectangle(*extent))
    if shape.is_empty:
        west, south, east, north = shapely.total_bounds(features.shapes)
        bounds = "longitudes {:g} to {:g} and latitudes {:g} to {:g}"
        raise InputError(
            f"{path.name} is off the map. It has {bounds.format(west, east, south, north)}, and "
            f"the map has {bounds.format(*extent)}."
        )
    if (corners := shapely.get_num_coordinates(shape)) > MOST_CORNERS:
        raise InputError(
            f"{path.name} has {corners:,} corners on the map, and the workbench takes "
            f"{MOST_CORNERS:,}. Simplify it."
        )
    notices = [_ADVICE_ON_CRS.sub("", notice).strip() for notice in features.notices]
    return as_text(shape), notices


def check_projection(text: str) -> None:
    """Refuse a projection that is spelt out, as it can name grid files."""
    if not _NAMED_PROJECTION.fullmatch(text):
        raise InputError(f'an upload must give its projection by code, as "EPSG:32755". {LOCALLY}')


def _check_geojson(path: Path) -> None:
    try:
        stated = json.loads(read_text(path))["crs"]["properties"]
    except (json.JSONDecodeError, RecursionError, KeyError, TypeError):
        return  # it states none, or the reader will say what is wrong
    if isinstance(stated, dict):
        check_projection(str(stated.get("name", f"EPSG:{stated.get('code', 4326)}")))


def _keep_shapefiles(path: Path) -> None:
    """Rewrite a zip with its shapefiles' own parts alone, and no folders.

    GDAL reads other files that lie beside a shapefile, and some of those can name further ones.
    """
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        cleaned = Path(scratch, path.name)
        with (
            open_zip(path, MOST_UNPACKED_BYTES) as archive,
            zipfile.ZipFile(cleaned, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as kept,
        ):
            if not members(archive, [".shp"]):
                raise InputError(
                    f"{path.name} holds no shapefile. Zip its .shp, .shx, .dbf and .prj files "
                    "together, and send any other kind of file unzipped."
                )
            for name, member in _plain_names(members(archive, SHAPEFILE_PARTS), path).items():
                content = archive.read(member)
                if name.endswith(".prj") and content.strip():
                    _check_prj(content, name)
                kept.writestr(name, content)
        cleaned.replace(path)


def _plain_names(parts: list[str], path: Path) -> dict[str, str]:
    """Each member, by a name that has no folder and a suffix in lower case."""
    if len(parts) > _MOST_PARTS:
        raise InputError(f"{path.name} holds over {_MOST_PARTS} files. Zip only those needed.")
    names = {}
    for member in parts:
        file = PureWindowsPath(member)  # which splits at both kinds of slash
        name = re.sub(r"[^\w .()&+'-]", "_", file.stem)[:60] + file.suffix.lower()
        if names.setdefault(name, member) != member:
            raise InputError(f"{path.name} holds two files named {name}. Zip only one.")
    return names


def _check_prj(content: bytes, name: str) -> None:
    if not _PLAIN_WKT.fullmatch(content) or _NAMES_FILES.search(content):
        raise InputError(
            f"{name} is not a plain projection, and one that names other files is not read. "
            + _IN_DEGREES
        )
