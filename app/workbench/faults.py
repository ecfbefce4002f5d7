"""Errors and warnings as a visitor sees them: with files' names, and not the server's paths."""

import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...abm.scenario import Scenario
from ...core.errors import InputError
from ..report.words import quoted

_INSTALLED = Path(__file__).parents[2]
_ANY_FOLDERS = re.compile(r"""(?<![^\s'"(])(?:[A-Za-z]:)?[/\\](?:[^\s/\\'"]+[/\\])+(?=\S)""")


def visitor_message(error: InputError, *folders: Path) -> str:
    """An error's message, without the folder of its file or any of these folders."""
    own = [Path(error.file).parent] if error.file else []
    return without_folders(str(error), *own, *folders)


@contextmanager
def in_the_forms_words(scenario: Scenario, *folders: Path) -> Iterator[None]:
    """Reword an error in a scenario that the form made, whose file and keys nobody has seen."""
    try:
        yield
    except InputError as error:
        text = str(InputError(error.problem, error.key))
        if error.file:
            text = text.replace(f"{error.file}: ", "")  # each further fault has a line of its own
        raise InputError(plain_notice(without_folders(text, *folders), scenario)) from None


def plain_notice(text: str, scenario: Scenario) -> str:
    """A message with no paths, which calls each rule and fuel price by its name and not its key."""
    text = without_folders(text, scenario.folder)
    for name in sorted(scenario.policies, key=len, reverse=True):
        key = rf"""policies\."?{re.escape(name)}"?(?:\.[\w.]+)?: """
        text = f"The rule {quoted(name)}: ".join(re.split(rf"(?m)^{key}", text))
        text = f"the rule {quoted(name)}: ".join(re.split(rf"(?<=: ){key}", text))
    return re.sub(r"fleets\.([^:]+)\.fuel_price_per_l[\w.]*: ", r"The fuel price for \1: ", text)


def without_folders(text: str, *folders: Path) -> str:
    """Text in which each path is cut down to its file's name.

    Args:
        text: a message.
        folders: those that it is known to name, which may be relative or hold spaces.
    """
    known = [*folders, _INSTALLED, Path(sys.prefix), Path(tempfile.gettempdir())]
    spellings = {str(one) for folder in known for one in (folder, folder.resolve()) if one.name}
    for folder in sorted(spellings, key=len, reverse=True):
        whole = rf"""(?<![^\s'"(]){re.escape(folder)}"""
        text = re.sub(rf"""{whole}[/\\](?:[^\s/\\'"]+[/\\])*""", "", text)
        if Path(folder).is_absolute():
            text = re.sub(rf"{whole}(?![\w-])", "its folder", text)
    return _ANY_FOLDERS.sub("", text)
