"""The `fleetwake` command. Each subcommand is a thin call of a function in `fleetwake.app`."""

import atexit
import gc
import signal
import sys
import warnings
from typing import Any

import typer

from ...core.errors import InputError, ScenarioWarning
from .analysing import analyse
from .assessing import assess
from .experimenting import optimise, sweep
from .preparing import calibrate, cases, check, new
from .repeats import CommandWithoutRepeats
from .serving import decisions, serve
from .simulating import compare, export, report, reproduce, run

app = typer.Typer(
    help="Simulate fishing fleets, fish and managers on a map, month by month.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(cases, new, check, run, compare, report, sweep, optimise),
    *(analyse, calibrate, export, reproduce, serve, decisions),
):
    app.command(cls=CommandWithoutRepeats)(command)
app.add_typer(assess, name="assess")


def main() -> None:
    """Run the command line. Bad input exits 2 with a message, and no traceback."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    atexit.register(gc.freeze)  # or Python spends a second freeing what it is about to leave
    # At Python's own thresholds, it spends another on searching the libraries for garbage.
    gc.set_threshold(100_000, 3, 10)
    stream: Any = sys.stdout
    stream.reconfigure(errors="replace")
    others = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *where: (
        f"Warning: {message}\n"
        if issubclass(category, ScenarioWarning)
        else others(message, category, *where)
    )
    try:
        app(prog_name="fleetwake")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        sys.exit("Error: out of memory. Run fewer replicates or workers, or use fewer cells.")
