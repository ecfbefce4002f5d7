"""What one server gives all its pages. Solara allows one server in a process."""

from dataclasses import dataclass, field
from pathlib import Path

from ..exercise import Workshop
from .case_menu import ServedCase, UploadedCases
from .jobs import Workers


@dataclass
class Hosting:
    """The parts of a running server."""

    case_name: str
    """The name of the served case in the menu."""
    served: ServedCase
    """The one that a page opens with."""
    workers: Workers
    workshop: Workshop
    organiser_key: str
    downloads: Path
    """Holds a folder for each comparison, under a name that cannot be guessed."""
    uploads: UploadedCases = field(default_factory=UploadedCases)


HOSTED: list[Hosting] = []


def hosting() -> Hosting:
    """What the running server hosts."""
    return HOSTED[0]
