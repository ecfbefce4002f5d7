"""Opening a visitor's scenario without running their code or reading the server's files.

The files that they send are put in an empty folder. A scenario can name something outside it only
by a path that is absolute or holds `..`, so every such text is refused, under whatever key.
"""

import base64
import re
import tempfile
import threading
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from ...abm import load_variants
from ...abm.scenario import Scenario
from ...abm.scenario.toml_text import read_toml, toml_text
from ...core.errors import InputError, located
from ...formats.tables.opening import is_archive
from ...spatial.sea.frame import Frame
from .closure_shapes import ClosureShape
from .faults import visitor_message
from .jobs import Workers
from .limits import MOST_UPLOAD_BYTES, MOST_VARIANTS
from .shape_uploads import CLOSURE_SUFFIXES, LOCALLY, check_projection, make_safe

SUFFIXES = (".toml", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", *CLOSURE_SUFFIXES)
"""GeoPackages and grids are left out, as each can point to other files. A zip is of shapefiles."""

_MOST_FILES = 50
_FILE_NAME = re.compile(r"\w[\w .,()&+'-]{0,120}")
_TOO_LARGE = (
    f"An upload may hold {_MOST_FILES} files and {MOST_UPLOAD_BYTES // 10**6} MB. {LOCALLY}"
)

Keys = tuple[str, ...]


def decoded(sent: Any) -> dict[str, bytes]:
    """The files that `upload.vue` sends: by name, in base 64; or None if they are too large."""
    if sent is None:
        raise InputError(_TOO_LARGE)
    try:
        return {name: base64.b64decode(text) for name, text in sent.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError("The files did not arrive whole. Send them again.") from None


def save_upload(files: Mapping[str, bytes], folder: Path) -> Path:
    """Write one scenario and its side files into an empty folder. Returns the scenario's path."""
    scenarios = [path for path in _saved(files, folder) if path.suffix.lower() == ".toml"]
    if len(scenarios) != 1:
        raise InputError(
            "Choose one scenario, a .toml file, together with any files that it names. For a file "
            "of polygons alone, use Upload a closure."
        )
    return scenarios[0]


def uploaded_closure(
    files: Mapping[str, bytes], frame: Frame, workers: Workers, cancel: threading.Event
) -> tuple[ClosureShape, list[str]]:
    """The polygons of one file, and any warnings. A worker reads it, within its limits."""
    if not frame.geographic:
        raise InputError(
            "This case's sea is a grid in km with no place on the globe, so a file of longitudes "
            "and latitudes cannot be laid on it. Draw the closure, or open a case on a real map."
        )
    if len(files) != 1 or not next(iter(files)).lower().endswith(CLOSURE_SUFFIXES):
        raise InputError(
            "Choose one file: a GeoJSON or KML file, or a zip of a shapefile's .shp, .shx, .dbf "
            "and .prj files."
        )
    with tempfile.TemporaryDirectory() as folder:
        (path,) = _saved(files, Path(folder))
        try:
            *_, last = workers.run(
                {"task": "closure", "path": str(path), "extent": frame.extent}, cancel
            )
        except InputError as error:
            raise InputError(visitor_message(error, Path(folder))) from None
    return ClosureShape(frame, last["polygon"]), last["notices"]


def _saved(files: Mapping[str, bytes], folder: Path) -> list[Path]:
    if len(files) > _MOST_FILES or sum(map(len, files.values())) > MOST_UPLOAD_BYTES:
        raise InputError(_TOO_LARGE)
    files = {unicodedata.normalize("NFC", name): content for name, content in files.items()}
    for name, content in files.items():
        if not _FILE_NAME.fullmatch(name):
            raise InputError(f"{name!r:.80} will not do as a file's name. Use letters and digits.")
        if not name.lower().endswith(SUFFIXES):
            raise InputError(
                f"the workbench takes only {' '.join(SUFFIXES)}. Zip a shapefile's parts together. "
                + LOCALLY,
                file=name,
            )
        if is_archive(content) and not name.lower().endswith(".zip"):
            raise InputError(f"is an archive. Unpack it first. {LOCALLY}", file=name)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def read_upload(path: Path) -> dict[str, Scenario]:
    """The base and variants of a saved upload. Nothing has been built or imported yet."""
    beside = {file.name for file in path.parent.iterdir()} - {path.name}
    for name in beside:
        with located(file=name):
            make_safe(path.parent / name)
    raw = read_toml(path)
    with located(file=path.name):
        for only_for_calibration in ("logbook", "calibration"):
            raw.pop(only_for_calibration, None)
        if isinstance(variants := raw.get("variants"), dict) and len(variants) > MOST_VARIANTS:
            raise InputError(f"the workbench takes {MOST_VARIANTS} at most.", "variants")
        paths: dict[str, str] = {}
        raw = each_text(raw, (), lambda text, keys: _confined(text, keys, beside, paths))
    raw = {"name": path.stem[:100]} | raw
    path.write_text(toml_text(raw), "utf-8")
    scenarios = load_variants(path)
    for scenario in scenarios.values():
        _refuse_code(scenario)
    return scenarios


def each_text(value: Any, keys: Keys, change: Callable[[str, Keys], str]) -> Any:
    """Nested tables and lists, with `change` applied to each text and the keys that lead to it."""
    if isinstance(value, dict):
        return {key: each_text(item, (*keys, key), change) for key, item in value.items()}
    if isinstance(value, list):
        return [each_text(item, (*keys, str(k)), change) for k, item in enumerate(value, 1)]
    if not isinstance(value, str):
        return value
    with located(".".join(keys)):
        return change(value, keys[2:] if keys[0] == "variants" else keys)


def _confined(text: str, keys: Keys, beside: set[str], paths: dict[str, str]) -> str:
    """The text, with the path of a file that was sent cut down to its name."""
    is_mask = keys[:2] == ("sea", "mask") and (len(keys) == 3 or "\n" in text)
    if is_mask or keys in (("name",), ("description",), ("notes",), ("currency",)):
        return text
    if keys[-1:] == ("crs",):
        check_projection(text)
    path = PureWindowsPath(text)  # which splits at both kinds of slash
    if path.name in beside:
        if paths.setdefault(path.name, path.as_posix()) != path.as_posix():
            raise InputError(f"two folders' files are both named {path.name!r}. Rename one.")
        return path.name
    if path.anchor or any(re.fullmatch(r"\.\.[. ]*", part) for part in path.parts):
        raise InputError(
            f"{text!r:.80} is a path outside the upload, which the workbench does not read. Choose "
            "that file together with the scenario."
        )
    if path.suffix.lower() in SUFFIXES:
        raise InputError(f"{path.name!r:.80} was not sent. Choose it together with the scenario.")
    return text


def _refuse_code(scenario: Scenario) -> None:
    """Refuse a checked scenario that names a class. Only a `kind` or a `rule` can, with a colon."""

    def refuse(text: str, keys: Keys) -> str:
        # A drawn value may stand for a `kind` or a `rule` under a key of any name.
        may_name_class = keys[-1] in ("kind", "rule") or keys[0] == "uncertainty"
        if may_name_class and ":" in text:
            raise InputError(f"{text!r:.80} names code, which an upload may not run. {LOCALLY}")
        return text

    with located(file=scenario.file):
        each_text(scenario.model_dump(exclude_none=True), (), refuse)
