"""The pages that Solara serves, and the frame round them."""

# pyright: reportPrivateImportUsage=false
from pathlib import Path
from typing import Any

import solara
import solara.lab

from .bench import Workbench
from .game import Exercise
from .gate import holds
from .hosting import hosting
from .organiser import WorkshopSoFar
from .parts import Notice, Tag

_STYLE = Path(__file__).with_name("style.css").read_text("utf-8")


def _is_organiser() -> bool:
    return holds(solara.lab.cookies.value, hosting().organiser_key)


@solara.component
def Organiser() -> None:
    """For the holder of the organiser's link alone."""
    with Tag("div"):
        solara.Title("The workshop \N{MIDDLE DOT} Fleetwake")
        if _is_organiser():
            WorkshopSoFar()
        else:
            Notice("This page needs the organiser's link, which `fleetwake serve` printed.")


@solara.component
def Frame(children: list[Any] = []) -> None:  # noqa: B006 (Solara's own form)
    """The heading and its links."""
    here = solara.use_router().path
    links = {"/": "Workbench", "/exercise": "Manager's exercise"}
    links |= {"/organiser": "Organiser"} if _is_organiser() else {}
    with Tag("div", style="fleetwake"):
        solara.Style(_STYLE)
        with Tag("header"):
            Tag("h1", "Fleetwake")
            for path, label in links.items():
                Tag("a", label, ("here" if path == here else ""), href=path)
        solara.Div(children=children, classes=["page"])


routes = [
    solara.Route("/", component=Workbench, layout=Frame),
    solara.Route("exercise", component=Exercise),
    solara.Route("organiser", component=Organiser),
]
