"""The commands of the browser workbench and the manager's exercise."""

import sys
import textwrap
from pathlib import Path
from typing import Annotated

import typer

_WORKSHOP = Path("out/workshop")


def serve(
    case: Annotated[
        str | None,
        typer.Argument(help="A scenario file, its folder, or a bundled case. [default: closure]"),
    ] = None,
    port: Annotated[int, typer.Option(help="The port to listen on. 0 picks a free one.")] = 8765,
    share: Annotated[
        bool, typer.Option("--share", help="Let other machines in, if they bring the token.")
    ] = False,
    host: Annotated[
        str | None,
        typer.Option(help="The address to listen on. [default: 127.0.0.1; with --share, all]"),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the decisions and the links are saved.")
    ] = _WORKSHOP,
    seed: Annotated[int, typer.Option(help="The random seed of the exercise.")] = 0,
    risk_screen: Annotated[
        str, typer.Option(help="Which players see it: half, all or none.")
    ] = "half",
    scale_limits: Annotated[
        float, typer.Option(metavar="FACTOR", help="Multiplies the limits on a visitor's runs.")
    ] = 1.0,
    browser: Annotated[bool, typer.Option(help="Open a browser, if run from a terminal.")] = True,
) -> None:
    """Open the workbench and the manager's exercise in a browser."""
    from ..workbench.server import serve

    serve(
        case,
        port=port,
        share=share,
        host=host,
        out=out,
        seed=seed,
        risk_screen=risk_screen,
        scale_limits=scale_limits,
        open_browser=browser and sys.stdout.isatty(),
    )


def decisions(
    workshop: Annotated[Path, typer.Argument(help="The folder of `serve --out`.")] = _WORKSHOP,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. [default: that folder]")
    ] = None,
) -> None:
    """Summarise the decisions of the manager's exercise, and write them as tables."""
    from ..exercise.summary import workshop_decisions
    from ..exercise.summary_page import workshop_paragraphs, write_summary
    from ..exercise.workshop import Workshop

    table = workshop_decisions(workshop)
    dropped = Workshop(workshop).games_dropped()
    folder = out or (workshop if workshop.is_dir() else workshop.parent)
    files = write_summary(table, folder, dropped)
    paragraphs = [textwrap.fill(text, 100) for text in workshop_paragraphs(table, dropped)]
    print(*paragraphs, "", *files, sep="\n")
