"""A page as sections of text, figures and tables, and its HTML: one file that works offline."""

import base64
import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from ...core.style import png


class Cell(NamedTuple):
    """A table cell that is more than plain text."""

    text: str
    bold: bool = False
    below: str = ""
    """A second line, in small type."""


class Text(NamedTuple):
    """A paragraph."""

    text: str
    style: str = ""
    """`quiet` or `warning`."""
    kind: str = "text"
    lead: str = ""
    """An opening sentence, in bold."""


class FigureBlock(NamedTuple):
    """An image with its caption."""

    source: str
    caption: str
    kind: str = "figure"


class TableBlock(NamedTuple):
    """A table of text."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    kind: str = "table"


class Animation(NamedTuple):
    """An image for each year, played in turn. A page holds one at most."""

    frames: list[tuple[int, str]]
    kind: str = "animation"


class Listing(NamedTuple):
    """Preformatted text, folded away under a summary."""

    summary: str
    text: str
    kind: str = "listing"


Block = Text | FigureBlock | TableBlock | Animation | Listing
RunAll = Callable[[list[Callable[[], Any]]], list[Any]]


class PageSection(NamedTuple):
    """A heading and the blocks under it."""

    title: str
    blocks: Iterable[Block]


class FirstScreen(NamedTuple):
    """What opens a page: its answer, with what that rests on beside it."""

    opening: Iterable[Block]
    answers: Iterable[PageSection]
    beside: PageSection


def embedded(image: bytes, kind: str) -> str:
    """An image as a data URL, so that the page needs no other file."""
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def figure_block(figure: Figure, caption: str) -> FigureBlock:
    return FigureBlock(embedded(png(figure), "png"), caption)


def html(
    title: str,
    sections: Iterable[PageSection],
    first: FirstScreen | None = None,
    run_all: RunAll = lambda tasks: [task() for task in tasks],
) -> str:
    """The page. Every string is escaped, and a section with nothing in it is left out.

    Args:
        title: the page's heading.
        sections: those below any first screen. Their blocks may be made as they are read.
        first: what opens the page, if it has an answer to lead with.
        run_all: runs a task for each section, which draws its figures, and returns their values.
    """
    answers = list(first.answers) if first else []
    every = [*answers, *sections]
    made = run_all([functools.partial(list, section.blocks) for section in every])
    every = [section._replace(blocks=own) for section, own in zip(every, made, strict=True)]
    if first:
        first = first._replace(answers=[one for one in every[: len(answers)] if one.blocks])
    filled = [one for one in every[len(answers) :] if one.blocks]
    animations = [block for _, blocks in filled for block in blocks if isinstance(block, Animation)]
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = pages.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    frames = animations[0].frames if animations else []
    return template.render(title=title, first=first, sections=filled, frames=frames)
