"""The `fleetwake` command. Each subcommand is a thin call of a function in `fleetwake.app`."""

import re
import signal
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from ..spatial.errors import InputError, ScenarioWarning

app = typer.Typer(
    help="Simulate fishing fleets, fish and managers on a map, month by month.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Case = Annotated[str, typer.Argument(help="A scenario file, its folder, or a bundled case.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write. [default: out/CASE]")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key. May be repeated."),
]


@app.command()
def cases() -> None:
    """List the bundled cases."""
    from . import list_cases

    _print_pairs(list_cases().set_index("name")["description"])


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    source: Annotated[str, typer.Option("--from", metavar="CASE")] = "starter",
) -> None:
    """Copy a bundled case into a folder, to edit."""
    from . import new_case

    print(f"Edit {new_case(folder, source)}, then run: fleetwake run {folder}")


@app.command()
def check(case: Case, out: Out = None, settings: Settings = None) -> None:
    """Validate a scenario and its variants, describe it, and draw its map."""
    from .checking import MAP_FILE, check

    folder = out or _default_folder(case)
    _print_pairs(check(case, out=folder, settings=_parsed(settings)))
    print(f"\nThe scenario is valid. Map: {(folder / MAP_FILE).resolve()}")


@app.command()
def run(
    case: Case,
    replicates: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    workers: Annotated[int | None, typer.Option(help="Threads. [default: one per core]")] = None,
    out: Out = None,
    settings: Settings = None,
    variant: Annotated[str, typer.Option(help="One of the scenario's variants.")] = "base",
) -> None:
    """Simulate a scenario, and write its results and report."""
    from . import run
    from .outputs import REPORT_FILE
    from .report.story import story

    folder = out or _default_folder(case, variant)
    results = run(
        case,
        replicates=replicates,
        seed=seed,
        workers=workers,
        out=folder,
        settings=_parsed(settings),
        variant=variant,
    )
    print(*(textwrap.fill(paragraph, 100) for paragraph in story(results)), sep="\n\n")
    print(f"\nReport: {(folder / REPORT_FILE).resolve()}")


def main() -> None:
    """Run the command line. Bad input exits 2 with a message, and no traceback."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    stream: Any = sys.stdout
    stream.reconfigure(errors="replace")
    others = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *where: (
        f"Warning: {message}\n"
        if category is ScenarioWarning
        else others(message, category, *where)
    )
    try:
        app(prog_name="fleetwake")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        sys.exit("Error: out of memory. Run fewer replicates or workers, or use fewer cells.")


def _parsed(settings: list[str] | None) -> dict[str, Any]:
    from ..abm.scenario.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def _default_folder(case: str, variant: str = "base") -> Path:
    path = Path(case).resolve()
    name = path.parent.name if path.name == "scenario.toml" else path.name.removesuffix(".toml")
    suffix = "" if variant == "base" else "-" + re.sub(r"[^\w.-]+", "_", variant)
    return Path("out") / (name + suffix)


def _print_pairs(pairs: Any) -> None:
    width = max(map(len, pairs.index))
    for name, text in pairs.items():
        print(f"{name:<{width}}  {text}")
