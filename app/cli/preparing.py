"""Commands that make a scenario, check it, or fit it to data."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.errors import InputError
from .options import (
    Case,
    ClosureMonths,
    FitYears,
    Out,
    Replicates,
    Scheduler,
    Seed,
    Settings,
    Workers,
    bounds,
    default_folder,
    month_list,
    named,
    parsed,
    print_pairs,
    print_paragraphs,
    year_span,
)
from .reading_options import (
    Columns,
    PortsFile,
    ReadingKeys,
    Units,
    cell_sides,
    reading_advice,
    reading_keys,
)


def cases() -> None:
    """List the bundled cases."""
    from .. import list_cases

    print_pairs(list_cases().set_index("name")["description"])


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="CASE", help="The bundled case to copy. [default: starter]"),
    ] = None,
    logbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft from trips or gridded effort.")
    ] = None,
    assessment: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Start from an assessment: a Report.sso, a folder of Lowestoft files, a table by "
            "year and age, or the --out folder of assess vpa or age-structured.",
        ),
    ] = None,
    fish_per_unit: Annotated[
        float | None,
        typer.Option(metavar="N", help="How many fish a 1 is in that assessment. [default: 1000]"),
    ] = None,
    column: Columns = None,
    unit: Units = None,
    read: ReadingKeys = None,
    ports: PortsFile = None,
    closure: Annotated[Path | None, typer.Option(metavar="FILE", help="Polygons to close.")] = None,
    closure_start: Annotated[
        str | None,
        typer.Option(
            metavar="YEAR[-MM]", help="When they close. [default: after the logbook ends]"
        ),
    ] = None,
    closure_months: ClosureMonths = None,
    fit_years: FitYears = None,
    cell_degrees: Annotated[
        str | None,
        typer.Option(metavar="SIDE", help="A cell's side, or its width and height, as 1x0.5."),
    ] = None,
    coastline: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Polygons of the land. [default: the world's coastline]"),
    ] = None,
    species: Annotated[str | None, typer.Option(help="The catch's name. [default: fish]")] = None,
) -> None:
    """Copy a bundled case into a folder to edit, or draft a scenario from a logbook or an
    assessment."""
    options: dict[str, Any] = {
        "reading": reading_keys(column, unit, read),
        "ports": ports,
        "closure": closure,
        "closure_start": closure_start,
        "closure_months": month_list(closure_months),
        "fit_years": year_span(fit_years),
        "cell_degrees": cell_sides(cell_degrees),
        "coastline": coastline,
    }
    if logbook is None and (any(options.values()) or (species and assessment is None)):
        raise InputError("these options are for drafting from a logbook. Add --logbook FILE.")
    if assessment is None and fish_per_unit is not None:
        raise InputError("--fish-per-unit is for an assessment. Add --assessment PATH.")
    if logbook is None and assessment is None:
        from .. import new_case

        print(f"Edit {new_case(folder, source or 'starter')}, then run: fleetwake run {folder}")
        return
    if source:
        other = "--logbook" if logbook else "--assessment"
        raise InputError(f"--from and {other} are two ways to start. Keep one.")
    from ...abm import load_scenario
    from .. import draft_case, draft_from_assessment

    options = {"logbook": logbook, **options} if logbook else {}
    with reading_advice() if logbook else nullcontext():
        if assessment is None:
            file = draft_case(folder, species=species or "fish", **options)
        else:
            file = draft_from_assessment(
                folder,
                assessment,
                species=species or "fish",
                fish_per_unit=fish_per_unit,
                **options,
            )
    print(load_scenario(file).notes)
    command = "calibrate" if assessment is None else "run"
    print(f"\nCheck the guesses in {file}. Then: fleetwake {command} {folder}")


def check(case: Case, out: Out = None, settings: Settings = None) -> None:
    """Validate a scenario and its variants, describe it, and draw its map."""
    from ..runs.checking import MAP_FILE, check

    folder = out or default_folder(case)
    print_pairs(check(case, out=folder, settings=parsed(settings)))
    print(f"\nThe scenario is valid. Map: {(folder / MAP_FILE).resolve()}")


def calibrate(
    case: Case,
    logbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A logbook, in place of the scenario's.")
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
        str | None,
        typer.Option(
            metavar="FIRST-LAST", help="The years to score. [default: those after the fit]"
        ),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(help="The most runs for the search: at least 6, plus 4 a key.")
    ] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a scenario to a logbook, score its forecast of later years, and write it out."""
    from .. import calibrate
    from ..calibration.report import calibration_paragraphs, calibration_text

    folder = out or default_folder(case, "fitted")
    result = calibrate(
        case,
        logbook=logbook,
        parameters={key: bounds(text) for key, text in named(fit, "fit").items()} or None,
        logit=logit,
        fit_years=year_span(fit_years),
        test_years=year_span(test_years),
        trials=trials,
        replicates=replicates,
        seed=seed,
        workers=workers,
        out=folder,
        settings=parsed(settings),
        scheduler=scheduler,
    )
    print(calibration_text(result), end="\n\n")
    print_paragraphs(calibration_paragraphs(result), folder)
    print(f"To use the fitted scenario: fleetwake compare {folder}")
