"""Commands that simulate, and that export what they found."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.errors import CellSizeWarning, ControlWarning
from .options import (
    AsJson,
    Case,
    Out,
    Replicates,
    Scheduler,
    Seed,
    Settings,
    Workers,
    default_folder,
    parsed,
    print_report_path,
    wrapped,
    year_span,
)

NoReport = Annotated[
    bool, typer.Option("--no-report", help="Skip the report. `fleetwake report` makes it later.")
]
SavedResults = Annotated[Path, typer.Argument(help="A results.nc, or the folder that holds it.")]
Beside = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write. [default: beside the results]")
]


def run(
    case: Case,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    variant: Annotated[str, typer.Option(help="One of the scenario's variants.")] = "base",
    no_report: NoReport = False,
) -> None:
    """Simulate a scenario, and write its results and report."""
    from .. import run
    from ..report.run_summary import run_paragraphs

    folder = out or default_folder(case, variant)
    with _late_warnings_held():
        results = run(
            case,
            replicates=replicates,
            seed=seed,
            workers=workers,
            out=folder,
            settings=parsed(settings),
            variant=variant,
            report=not no_report,
        )
    print(wrapped(run_paragraphs(results)))
    _print_ending(results, folder, no_report)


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
    half_cells: Annotated[
        bool, typer.Option("--half-cells", help="Repeat it on cells of half the size.")
    ] = False,
    from_year: Annotated[
        int | None, typer.Option(help="Average from this year. [default: each first effect]")
    ] = None,
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Run a scenario and its variants on common random numbers, and report the differences."""
    from ...core.progress import activity
    from .. import compare
    from ..report.terminal import answer_text
    from ..runs.outputs import check_output_folder, write_outputs

    folder = out or default_folder(case, "compare")
    check_output_folder(folder)
    with _late_warnings_held(), activity(True) as progress_bar:
        results = compare(
            case,
            variants=variant,
            all_rules=all_rules,
            half_cells=half_cells,
            from_year=from_year,
            replicates=replicates,
            seed=seed,
            workers=workers,
            settings=parsed(settings),
            progress=progress_bar,
            scheduler=scheduler,
        )
        measured = write_outputs(results, folder, not no_report, workers, progress_bar)
    print(answer_text(results, measured))
    _print_ending(results, folder, no_report)


@contextmanager
def _late_warnings_held() -> Iterator[None]:
    """Warnings on the input come at once, as the user may stop the run. The rest can wait."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CellSizeWarning)
        warnings.simplefilter("ignore", ControlWarning)
        yield


def _print_ending(results: Any, folder: Path, no_report: bool) -> None:
    from ..report.terminal import notices_text

    if text := notices_text(results):
        sys.stdout.flush()
        print(f"\n{text}", file=sys.stderr)
    if no_report:
        print(f"\nResults: {folder.resolve()}\nFor their report: fleetwake report {folder}")
    else:
        print_report_path(folder)


def report(results: SavedResults, out: Beside = None) -> None:
    """Make the report of a run or a comparison from its saved results."""
    from .. import write_report

    print(f"Report: {write_report(results, out).resolve()}")


def export(
    results: SavedResults,
    out: Beside = None,
    years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="The years that the GeoJSON averages.")
    ] = None,
) -> None:
    """Write a run's maps as GeoJSON and CF netCDF, for a GIS."""
    from .. import export_maps

    ends = year_span(years)
    beside = results if results.is_dir() else results.parent
    print(*export_maps(results, out or beside, ends and range(ends[0], ends[1] + 1)), sep="\n")


def reproduce(
    study: Annotated[
        str,
        typer.Argument(
            help="fleet-patterns, cell-size, "
            "stock-patterns, spatial-mse, spatial-mse-vessels, gene-tagging, "
            "recreational-controls, spotted-mackerel-seasons, tiger-prawn, real-closures or "
            "ensemble-coverage, logbook-signs; or, of the estimators, "
            "catch-curves, offshore-movement, spanish-mackerel, spotted-mackerel, "
            "stock-recruit, catch-triggers, published-fits or coverage."
        ),
    ],
    replicates: Annotated[
        int | None, typer.Option(help="How many to run. [default: the study's own]")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The random seed. [default: 0]")] = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    only: Annotated[
        list[str] | None,
        typer.Option(help="Run only this experiment or scenario. May be repeated."),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For real-closures and published-fits: their data."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="For spatial-mse: a third of its configurations.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if any check is missed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Rerun a study, and print each of its checks."""
    from .. import reproduce
    from ..runs.outputs import REPORT_FILE
    from ..studies.report import checks_json, checks_text

    folder = out or default_folder(study, "study")
    checks = reproduce(
        study,
        only=only,
        data=data,
        quick=quick,
        replicates=replicates,
        seed=seed,
        workers=workers,
        out=folder,
        settings=parsed(settings),
    )
    print(checks_json(study, checks) if as_json else checks_text(checks))
    where = f"\nReport: {(folder / REPORT_FILE).resolve()}"
    print(where, file=sys.stderr if as_json else sys.stdout)
    if strict and not checks.empty and not all(checks["ok"]):
        raise typer.Exit(1)
