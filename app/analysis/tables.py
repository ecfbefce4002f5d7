"""The tables of measures that go into an output folder."""

import pandas as pd
import xarray as xr

from . import cell_size
from . import measures as m
from .between_variants import between_variants
from .chokes import chokes, has_catch_limits
from .depletion import depletion_times, fishing_front, serial_depletion
from .differences import GROUPINGS, differences
from .displacement import displacement, displacement_maps, effort_by_distance
from .drivers import drivers
from .effects import uncertain_keys
from .once import measuring_once
from .performance import monitoring_errors, performance
from .robustness import VARIABLE, robustness

_OF_CLOSURES = (displacement, displacement_maps, effort_by_distance)
_OF_DEPLETION = (depletion_times, fishing_front, serial_depletion)
_OTHERS = (
    *(differences, between_variants, drivers, robustness, cell_size.cell_size_effects),
    *(chokes, performance, monitoring_errors),
)
TABLES = [table.__name__ for table in (*_OTHERS, *_OF_CLOSURES, *_OF_DEPLETION)]
"""Each is written to a CSV file named after its function."""


def leading_differences(results: xr.Dataset) -> pd.DataFrame:
    """The differences of the whole fishery, and of each species."""
    return pd.concat([differences(results, by) for by in ("all", "species")])


def leading_drivers(results: xr.Dataset) -> pd.DataFrame:
    """The drivers of the whole fishery's effects, and of each species' if there are several."""
    groupings = ("all", "species") if results.sizes["species"] > 1 else ("all",)
    return pd.concat([drivers(results, by) for by in groupings], ignore_index=True)


@measuring_once()
def tables(results: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Every table of measures that applies to these results, by name."""
    found = {}
    if results.sizes.get("variant", 1) > 1:
        groupings = [by for by in GROUPINGS if by != "landing_port" or m.lands_away(results)]
        found["differences"] = pd.concat([differences(results, by) for by in groupings])
        if results.sizes["variant"] > 2:
            found["between_variants"] = between_variants(results)
        if uncertain_keys(results):
            found["drivers"] = leading_drivers(results)
        if "monthly_closed" in results:
            found |= {table.__name__: table(results) for table in _OF_CLOSURES}
    if VARIABLE in results:
        found["robustness"] = robustness(results)
    if cell_size.VARIABLE in results:
        found["cell_size_effects"] = cell_size.cell_size_effects(results)
    if results.sizes["species"] > 1 and has_catch_limits(results):
        found["chokes"] = chokes(results)
    if any(m.can_deplete_serially(run) for run in m.variants(results).values()):
        found |= {table.__name__: table(results) for table in _OF_DEPLETION}
    if results.sizes["control"]:
        found["performance"] = performance(results)
    found["monitoring_errors"] = monitoring_errors(results)
    return {name: table for name, table in found.items() if not table.empty}
