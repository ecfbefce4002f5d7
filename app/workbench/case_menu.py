"""The cases in the menu besides the bundled ones: the one that is served, and visitors' uploads."""

import threading
from pathlib import Path
from typing import NamedTuple

from ...abm.scenario.files import SCENARIO_FILE
from ...abm.scenario.side_files import side_path
from ...abm.scenario.toml_text import read_toml
from ...core.errors import InputError
from .cases import OpenCase
from .faults import visitor_message
from .limits import MOST_UPLOADS_KEPT, MOST_UPLOADS_KEPT_EACH, Limits
from .shape_uploads import SHAPEFILE_PARTS
from .uploads import each_text

_LONGEST_PATH = 260


class CaseReading(NamedTuple):
    """A case, as its files last gave it."""

    case: OpenCase
    fault: str = ""
    """What is wrong with its files now, if they no longer open."""


class ServedCase:
    """The scenario that the server was started with. It is read again when its files change."""

    def __init__(self, source: Path, limits: Limits) -> None:
        self._file = source / SCENARIO_FILE if source.is_dir() else source
        self._limits = limits
        self._lock = threading.Lock()
        self._stamps = _stamps(_files_of(self._file))
        self._reading = CaseReading(OpenCase.read(source, limits))

    def latest(self) -> CaseReading:
        """A faulty edit leaves the case as it last opened."""
        with self._lock:
            if _stamps(list(self._stamps)) != self._stamps:
                # Stamped first, so that an edit made during the reading is seen next time.
                self._stamps = _stamps(_files_of(self._file))
                try:
                    self._reading = CaseReading(OpenCase.read(self._file, self._limits))
                except InputError as error:
                    fault = visitor_message(error, self._file.parent)
                    self._reading = self._reading._replace(fault=fault)
            return self._reading


class UploadedCases:
    """Each browser's latest uploads, by their names in its menu."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cases: dict[tuple[str, str], OpenCase] = {}

    def add(self, browser: str, case: OpenCase) -> str:
        """Keep a case, in place of any of the same name. Returns its name in the menu."""
        name = f"{case.base.name} (uploaded)"
        with self._lock:
            self._cases.pop((browser, name), None)
            self._cases[browser, name] = case
            own = [key for key in self._cases if key[0] == browser]
            for key in own[:-MOST_UPLOADS_KEPT_EACH]:
                del self._cases[key]
            for key in list(self._cases)[:-MOST_UPLOADS_KEPT]:
                del self._cases[key]
        return name

    def of(self, browser: str) -> dict[str, OpenCase]:
        with self._lock:
            return {name: case for (owner, name), case in self._cases.items() if owner == browser}


def _files_of(scenario: Path) -> list[Path]:
    """A scenario's file, and each file that a text in it might name, whether it exists or not."""
    files = [scenario]

    def note(text: str, _: object) -> str:
        module, is_code, _ = text.partition(":")
        if is_code:
            files.append(scenario.parent / f"{module.removesuffix('.py')}.py")
        if len(text) < _LONGEST_PATH and (path := side_path(scenario.parent, text)).suffix:
            files.append(path)
            if path.suffix.lower() == ".shp":
                files.extend(map(path.with_suffix, SHAPEFILE_PARTS))
        return text

    try:
        each_text(read_toml(scenario), (), note)
    except InputError:
        return files  # mending it will change the scenario's own file
    return files


def _stamps(files: list[Path]) -> dict[Path, tuple[int, int] | None]:
    stamps: dict[Path, tuple[int, int] | None] = {}
    for file in files:
        try:
            status = file.stat()
            stamps[file] = (status.st_mtime_ns, status.st_size)
        except (OSError, ValueError):
            stamps[file] = None
    return stamps
