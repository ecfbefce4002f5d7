"""The options that commands share, and how they are read and answered."""

import re
import textwrap
import zlib
from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.errors import InputError

Case = Annotated[str, typer.Argument(help="A scenario file, its folder, or a bundled case.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write. [default: out/CASE]")
]
Replicates = Annotated[int | None, typer.Option(help="How many to run. [default: the scenario's]")]
Seed = Annotated[int | None, typer.Option(help="The random seed. [default: the scenario's]")]
Workers = Annotated[int | None, typer.Option(help="How many cores to use. [default: all]")]
FitYears = Annotated[
    str | None,
    typer.Option(metavar="FIRST-LAST", help="The years to fit. [default: the first two thirds]"),
]
ClosureMonths = Annotated[
    str | None,
    typer.Option(
        metavar="MONTHS", help="The months closed, as 11 or 1,2,6 or 11-2. [default: all]"
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key. May be repeated."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this dask scheduler, or on that in a .json file."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def parsed(settings: list[str] | None) -> dict[str, Any]:
    from ...abm.scenario.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def named(pairs: list[str] | None, what: str) -> dict[str, Any]:
    """`NAME=TEXT` options. The text stays text, but for a list in brackets or a unit's factor."""
    found = {}
    for pair in pairs or ():
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or not name:
            raise InputError(f"{pair!r} needs the form NAME=VALUE.", what)
        if name in found:
            raise InputError(f"{name} is given twice. Keep one.", what)
        found[name] = parsed([pair])[name] if what == "units" or text[:1] == "[" else text
    return found


def bounds(text: Any) -> list[float]:
    try:
        low, high = map(float, text.split(":") if isinstance(text, str) else text)
    except (TypeError, ValueError):
        raise InputError(f"{text!r} needs the form LOW:HIGH, such as 100:5000.", "fit") from None
    return [low, high]


def year_span(text: str | None) -> list[int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d+)(?:\s*[-:\u2013]\s*(\d+))?\s*", text)
    if not found or int(found[2] or found[1]) < int(found[1]):
        raise InputError(f"{text!r} is not a span of years. Write one such as 2007-2015.")
    return [int(found[1]), int(found[2] or found[1])]


def default_folder(case: str, variant: str = "base") -> Path:
    path = Path(case).resolve()
    name = path.parent.name if path.name == "scenario.toml" else path.name.removesuffix(".toml")
    plain = re.sub(r"[^\w.-]+", "_", variant)
    if plain != variant:  # or "a/b" and "a b" would share a folder
        plain += f"-{zlib.crc32(variant.encode()) % 0x10000:04x}"
    suffix = "" if variant == "base" else f"-{plain}"
    folder = Path("out") / (name + suffix)
    return folder.with_name(f"{name}-run") if folder.resolve() in (path, path.parent) else folder


def wrapped(paragraphs: list[str]) -> str:
    return "\n\n".join(textwrap.fill(text, 100, break_on_hyphens=False) for text in paragraphs)


def print_paragraphs(paragraphs: list[str], folder: Path) -> None:
    print(wrapped(paragraphs))
    print_report_path(folder)


def print_report_path(folder: Path) -> None:
    from ..runs.outputs import REPORT_FILE

    print(f"\nReport: {(folder / REPORT_FILE).resolve()}")


def print_pairs(pairs: Any) -> None:
    width = max(map(len, pairs.index))
    for name, text in pairs.items():
        print(f"{name:<{width}}  {text}")


def month_list(text: str | None) -> list[int] | None:
    """The months of `"1,2,6"` or `"11-2"`, in which a span may run over the new year."""
    if text is None:
        return None
    months = []
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and 1 <= int(end) <= 12 for end in ends):
            raise InputError(f"{text!r} must be months from 1 to 12, such as 11 or 1,2,6 or 11-2.")
        first = int(ends[0])
        length = (int(ends[-1]) - first) % 12 + 1
        months += [(first + k - 1) % 12 + 1 for k in range(length)]
    return sorted(set(months))
