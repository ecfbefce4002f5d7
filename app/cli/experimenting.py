"""The commands that run experiments."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from ...core.errors import InputError
from .options import (
    Case,
    Replicates,
    Scheduler,
    Seed,
    Settings,
    Workers,
    default_folder,
    parsed,
    print_paragraphs,
)


def _texts(metavar: str, words: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=f"{words} May be repeated.")


Vary = Annotated[
    list[str] | None,
    _texts(
        "KEY=VALUES",
        "A dotted key, with A,B,C or LOW:HIGH or LOW:HIGH:COUNT; add :log for a log scale.",
    ),
]
Measures = Annotated[
    list[str] | None, _texts("NAME", "Report this, such as profit or 'port.*.profit'.", "--measure")
]
Variant = Annotated[
    str | None, typer.Option(help="Vary this variant, and show its own effect at each point.")
]
Closure = Annotated[
    str | None,
    typer.Option(
        metavar="POLICY",
        help="Make this closure a box, and vary box.row, box.col, box.height and box.width.",
    ),
]
FromYear = Annotated[int | None, typer.Option(help="Measure from this year. [default: the first]")]
Plan = Annotated[Path | None, typer.Option(metavar="FILE", help="These options, as a TOML file.")]
Folder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write, or to resume. [default: out/CASE-COMMAND]"),
]


def sweep(
    case: Case,
    vary: Vary = None,
    design: Annotated[
        str | None, typer.Option(help="grid, latin, sobol or morris. [default: grid]")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(help="Sample size. [default: 100 for latin, 256 for sobol, 20 for morris]"),
    ] = None,
    measures: Measures = None,
    variant: Variant = None,
    closure: Closure = None,
    from_year: FromYear = None,
    plan: Plan = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Folder = None,
    settings: Settings = None,
) -> None:
    """Run a scenario at many values of its keys. Run it again to resume after a stop."""
    from ..experiments.sweep_report import sweep_paragraphs, sweep_text, sweep_warnings
    from ..experiments.sweeping import FailureWarning, sweep

    folder = out or default_folder(case, "sweep")
    warnings.simplefilter("ignore", FailureWarning)  # failures are listed below
    result = sweep(
        case,
        _varied(vary),
        design=design,
        samples=samples,
        measures=measures,
        variant=variant,
        closure=closure,
        from_year=from_year,
        plan=plan,
        replicates=replicates,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=folder,
        settings=parsed(settings),
    )
    _print(sweep_text(result), sweep_paragraphs(result), sweep_warnings(result), folder)
    if not result.finished.all():
        raise typer.Exit(1)


def optimise(
    case: Case,
    vary: Vary = None,
    maximise: Annotated[
        list[str] | None, _texts("MEASURE", "A goal to raise. Two or more goals give a front.")
    ] = None,
    minimise: Annotated[list[str] | None, _texts("MEASURE", "A goal to lower.")] = None,
    require: Annotated[
        list[str] | None, _texts("LIMIT", "A limit: 'closed_share<=0.2' or 'profit>=0.9*base'.")
    ] = None,
    trials: Annotated[int | None, typer.Option(help="Settings to try. [default: 96]")] = None,
    batch: Annotated[int | None, typer.Option(help="Trials proposed at once. [default: 8]")] = None,
    finalists: Annotated[
        int | None, typer.Option(help="Trials to score again. [default: 5, or 12 of a front]")
    ] = None,
    fresh_replicates: Annotated[
        int | None,
        typer.Option(
            help="Replicates for each finalist. [default: twice --replicates, at least 30]"
        ),
    ] = None,
    measures: Measures = None,
    variant: Variant = None,
    closure: Closure = None,
    from_year: FromYear = None,
    plan: Plan = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Folder = None,
    settings: Settings = None,
) -> None:
    """Search for a policy's best settings, and score the winners on fresh seeds."""
    from ..experiments.goals import MISSED
    from ..experiments.optimisation_report import (
        optimisation_paragraphs,
        optimisation_text,
        optimisation_warnings,
    )
    from ..experiments.optimising import optimise

    folder = out or default_folder(case, "optimise")
    found = optimise(
        case,
        _varied(vary),
        maximise=maximise,
        minimise=minimise,
        require=require,
        trials=trials,
        batch=batch,
        finalists=finalists,
        fresh_replicates=fresh_replicates,
        measures=measures,
        variant=variant,
        closure=closure,
        from_year=from_year,
        plan=plan,
        replicates=replicates,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=folder,
        settings=parsed(settings),
    )
    _print(
        optimisation_text(found),
        optimisation_paragraphs(found),
        optimisation_warnings(found),
        folder,
    )
    if len(found.winners):
        print(f"For maps, and who wins and loses: fleetwake compare {folder}")
    if found.winners.empty or set(found.winners["requirements"]) == {MISSED}:
        raise typer.Exit(1)


def _varied(options: list[str] | None) -> dict[str, str]:
    found = {}
    for option in options or ():
        key, equals, values = (part.strip() for part in option.partition("="))
        if not equals or not key:
            raise InputError(f"--vary {option!r} needs the form dotted.key=VALUES.")
        if key in found:
            raise InputError("is given twice. List all its values in one --vary.", f"vary.{key}")
        found[key] = values
    return found


def _print(table: str, paragraphs: list[str], cautions: list[str], folder: Path) -> None:
    for text in cautions:
        print(f"Warning: {text}", file=sys.stderr)
    print(table, end=("\n\n" if table else ""))
    print_paragraphs(paragraphs, folder)
