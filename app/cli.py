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
Replicates = Annotated[int | None, typer.Option(help="In place of the scenario's.")]
Seed = Annotated[int | None, typer.Option(help="In place of the scenario's.")]
Workers = Annotated[int | None, typer.Option(help="Threads. [default: one per core]")]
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
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    variant: Annotated[str, typer.Option(help="One of the scenario's variants.")] = "base",
) -> None:
    """Simulate a scenario, and write its results and report."""
    from . import run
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
    _print_story(story(results), folder)


@app.command()
def compare(
    case: Case,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    variant: Annotated[
        list[str] | None, typer.Option(help="Run only this variant. May be repeated.")
    ] = None,
    all_rules: Annotated[
        bool, typer.Option("--all-rules", help="Repeat it under every choice rule.")
    ] = False,
    from_year: Annotated[
        int | None, typer.Option(help="Average from this year. [default: each first effect]")
    ] = None,
) -> None:
    """Run a scenario and its variants on common random numbers, and report the differences."""
    from . import compare
    from .report.contrast_story import comparison_story, comparison_text

    folder = out or _default_folder(case, "compare")
    results = compare(
        case,
        variants=variant,
        all_rules=all_rules,
        from_year=from_year,
        replicates=replicates,
        seed=seed,
        workers=workers,
        out=folder,
        settings=_parsed(settings),
    )
    print(comparison_text(results), end="\n\n")
    _print_story(comparison_story(results), folder)


@app.command()
def reproduce(
    study: Annotated[str, typer.Argument(help="fleet-patterns")],
    replicates: Annotated[int | None, typer.Option(help="Seeds for each. [default: 20]")] = None,
    seed: Annotated[int | None, typer.Option(help="[default: 0]")] = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    only: Annotated[
        list[str] | None, typer.Option(help="Run only this experiment. May be repeated.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Rerun a study, and print each of its checks."""
    from . import reproduce
    from .outputs import REPORT_FILE
    from .report.study import checks_json, checks_text

    folder = out or _default_folder(study)
    checks = reproduce(
        study,
        only=only,
        replicates=replicates,
        seed=seed,
        workers=workers,
        out=folder,
        settings=_parsed(settings),
    )
    print(checks_json(study, checks) if as_json else checks_text(checks))
    where = f"\nReport: {(folder / REPORT_FILE).resolve()}"
    print(where, file=sys.stderr if as_json else sys.stdout)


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


def _print_story(paragraphs: list[str], folder: Path) -> None:
    from .outputs import REPORT_FILE

    print(*(textwrap.fill(text, 100, break_on_hyphens=False) for text in paragraphs), sep="\n\n")
    print(f"\nReport: {(folder / REPORT_FILE).resolve()}")


def _print_pairs(pairs: Any) -> None:
    width = max(map(len, pairs.index))
    for name, text in pairs.items():
        print(f"{name:<{width}}  {text}")
