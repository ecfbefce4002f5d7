"""Users' own classes, named in a scenario as `module:Class`."""

import hashlib
import importlib
import importlib.util
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from ...core.errors import InputError, suggestion
from ...core.user_faults import explained
from ...formats.text import read_text

COPY_SUFFIX = ".as-run.py"
"""The ending of the copy of a user's file that is stored beside results and checkpoints."""

_PRIVATE = "_fleetwake_user_"

Made = TypeVar("Made")


class UserCode:
    """Loads classes from the files in a folder, or from installed modules, and keeps the text."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sources: dict[str, str] = {}
        """The text of each file that was read, by module name."""
        self.classes: set[str] = set()
        """The names of the classes that were asked for, from files or installed modules."""

    def make(self, name: str, kind: type[Made], options: Mapping[str, Any]) -> Made:
        """An instance of the class `name`, which must be a subclass of `kind`."""
        found = self.find(name, kind)
        with explained(f"{found.__name__} cannot be made from its options"):
            return found(**options)

    def find(self, name: str, kind: type[Made]) -> type[Made]:
        """The class `name`, which must be a subclass of `kind`."""
        module_name, _, class_name = name.partition(":")
        module_name = module_name.removesuffix(".py")
        if not all(part.isidentifier() for part in (*module_name.split("."), class_name)):
            raise InputError(f'{name!r} must have the form "my_rules:MyRule", for my_rules.py.')
        self.classes.add(name)
        found = vars(self._module(module_name))
        subclasses = [k for k, v in found.items() if isinstance(v, type) and kind in v.__mro__[1:]]
        if class_name not in subclasses:
            raise InputError(
                f"{module_name} has no subclass of {kind.__name__} named {class_name!r}. "
                + (suggestion(class_name, subclasses) if subclasses else "Add one.")
            )
        return found[class_name]

    def _module(self, name: str) -> types.ModuleType:
        for path in (self.folder / f"{name}.py", self.folder / f"{name}{COPY_SUFFIX}"):
            if path.is_file():
                source = self.sources[name] = read_text(path)
                # Named by its text, so that it shadows no real module and an edit is picked up.
                key = _PRIVATE + hashlib.sha256(f"{path}\0{source}".encode()).hexdigest()[:16]
                module = sys.modules[key] = types.ModuleType(key)
                module.__file__ = str(path)
                with explained(f"{path.name} cannot be loaded"):
                    exec(compile(source, path, "exec"), vars(module))
                return module
        top = name.partition(".")[0]
        if top not in sys.modules and importlib.util.find_spec(top) is None:
            raise InputError(f"there is no file {name}.py in {self.folder}, nor such a module.")
        with explained(f"{name} cannot be imported"):
            return importlib.import_module(name)


def write_copies(sources: Mapping[str, str], folder: Path) -> None:
    """Store users' files where a resolved scenario in `folder` will find them."""
    for name, source in sources.items():
        if not all(part.isidentifier() for part in name.split(".")):
            raise InputError(f"{name!r} is not the name of a module.")
        (folder / f"{name}{COPY_SUFFIX}").write_text(source, "utf-8")
