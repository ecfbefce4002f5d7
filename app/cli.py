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
FitYears = Annotated[
    str | None, typer.Option(metavar="FIRST-LAST", help="[default: the first two thirds]")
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
    source: Annotated[
        str | None, typer.Option("--from", metavar="CASE", help="[default: starter]")
    ] = None,
    logbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft from trips or gridded effort.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="OURS=HEADING", help="Such as days=DAYS_FISHED.")
    ] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="OURS=UNIT", help="Such as catch_kg=lb.")
    ] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A key of [logbook], such as date_order=day-first."),
    ] = None,
    ports: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Ports' names, lon and lat.")
    ] = None,
    closure: Annotated[Path | None, typer.Option(metavar="FILE", help="Polygons to close.")] = None,
    closure_start: Annotated[
        int | None, typer.Option(metavar="YEAR", help="[default: after the logbook ends]")
    ] = None,
    fit_years: FitYears = None,
    cell_degrees: Annotated[float | None, typer.Option(help="A cell's side.")] = None,
    species: Annotated[str | None, typer.Option(help="The catch's name. [default: fish]")] = None,
) -> None:
    """Copy a bundled case into a folder to edit, or draft a scenario from a logbook."""
    if logbook is None:
        from . import new_case

        if (
            column
            or unit
            or read
            or ports
            or closure
            or closure_start
            or fit_years
            or cell_degrees
            or species
        ):
            raise InputError("all options but --from are for drafting. Add --logbook FILE.")
        print(f"Edit {new_case(folder, source or 'starter')}, then run: fleetwake run {folder}")
        return
    if source:
        raise InputError("--from and --logbook are two ways to start. Keep one.")
    from ..abm import load_scenario
    from . import draft_case

    reading = _parsed(read)
    for table, pairs in (("columns", column), ("units", unit)):
        reading |= {f"{table}.{key}": value for key, value in _named(pairs, table).items()}
    try:
        file = draft_case(
            folder,
            logbook,
            reading=reading,
            ports=ports,
            closure=closure,
            closure_start=closure_start,
            fit_years=_years(fit_years),
            cell_degrees=cell_degrees,
            species=species or "fish",
        )
    except InputError as error:
        if re.search(r"\b(date_order|decimal|missing|sheet|encoding|units) = ", error.problem):
            error.problem += " Here, give such a key as --read KEY=VALUE."
        raise
    print(load_scenario(file).notes)
    print(f"\nCheck the guesses in {file}. Then: fleetwake calibrate {folder}")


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
def calibrate(
    case: Case,
    logbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of the scenario's.")
    ] = None,
    fit: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW:HIGH", help="Fit these, in place of the scenario's list."),
    ] = None,
    logit: Annotated[
        bool | None, typer.Option("--logit/--no-logit", help="Fit the logit rule to the trips.")
    ] = None,
    fit_years: FitYears = None,
    test_years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="[default: those after]")
    ] = None,
    trials: Annotated[int | None, typer.Option(help="The most runs for the search.")] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
) -> None:
    """Fit a scenario to a logbook, score its forecast of later years, and write it out."""
    from . import calibrate
    from .report.calibration import calibration_story, calibration_text

    folder = out or _default_folder(case, "fitted")
    result = calibrate(
        case,
        logbook=logbook,
        parameters={key: _bounds(text) for key, text in _named(fit, "fit").items()} or None,
        logit=logit,
        fit_years=_years(fit_years),
        test_years=_years(test_years),
        trials=trials,
        replicates=replicates,
        seed=seed,
        workers=workers,
        out=folder,
        settings=_parsed(settings),
    )
    print(calibration_text(result), end="\n\n")
    _print_story(calibration_story(result), folder)
    print(f"To use the fitted scenario: fleetwake compare {folder}")


@app.command()
def export(
    results: Annotated[Path, typer.Argument(help="A results.nc, or the folder that holds it.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: beside it]")] = None,
    years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Those that the GeoJSON averages.")
    ] = None,
) -> None:
    """Write a run's maps as GeoJSON and CF netCDF, for a GIS."""
    from . import export_maps

    ends, beside = _years(years), results if results.is_dir() else results.parent
    print(*export_maps(results, out or beside, ends and range(ends[0], ends[1] + 1)), sep="\n")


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


def _named(pairs: list[str] | None, what: str) -> dict[str, Any]:
    """`NAME=TEXT` options. The text stays text, but for a list in brackets or a unit's factor."""
    named = {}
    for pair in pairs or ():
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or not name:
            raise InputError(f"{pair!r} needs the form NAME=VALUE.", what)
        named[name] = _parsed([pair])[name] if what == "units" or text[:1] == "[" else text
    return named


def _bounds(text: Any) -> list[float]:
    try:
        low, high = map(float, text.split(":") if isinstance(text, str) else text)
    except (TypeError, ValueError):
        raise InputError(f"{text!r} needs the form LOW:HIGH, such as 100:5000.", "fit") from None
    return [low, high]


def _years(text: str | None) -> list[int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d+)(?:\s*[-:\u2013]\s*(\d+))?\s*", text)
    if not found or int(found[2] or found[1]) < int(found[1]):
        raise InputError(f"{text!r} is not a span of years. Write one such as 2007-2015.")
    return [int(found[1]), int(found[2] or found[1])]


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
