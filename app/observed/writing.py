"""The output folder of `analyse`: the report, the tables and the GIS layers."""

from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.staging import staged
from ..runs.csv_files import write_csv
from ..runs.exports import GEOJSON_FILE, GRID_FILE, GisLayer, write_features, write_grid
from ..runs.outputs import ANALYSIS_FILE, REPORT_FILE, check_output_folder
from .figures import mean_map, on_cells
from .report import analysis_html
from .result import TABLES, LogbookAnalysis

FILES = (*(f"{name}.csv" for name in TABLES), GEOJSON_FILE, GRID_FILE, REPORT_FILE)
_WITHOUT_AMOUNTS = ("signs", "closure", "placebos")
_OF_GROUNDS = ("first_year", "peak_year", "left_year", "km_from_port")


def check_folder(folder: Path) -> None:
    """Refuse a folder with other work in it, such as the user's own `species.csv`."""
    check_output_folder(folder, ANALYSIS_FILE)
    if not (folder / ANALYSIS_FILE).exists():
        for name in FILES:
            if (folder / name).exists():
                raise InputError(
                    f"writing to {str(folder)!r} would replace your {name}. Choose another folder."
                )


def write_analysis(analysis: LogbookAnalysis, folder: Path) -> None:
    """An earlier analysis goes whole, so that none of its tables outlives being withheld."""
    with staged(folder, replaces=FILES) as scratch:
        for name, table in analysis.tables().items():
            own = table if name in _WITHOUT_AMOUNTS else _with_units(table, analysis.units)
            write_csv(own, scratch / f"{name}.csv")
        if analysis.maps.attrs["geographic"]:
            _write_layers(analysis, scratch)
        (scratch / ANALYSIS_FILE).write_text(analysis.to_json(), "utf-8")
        (scratch / REPORT_FILE).write_text(analysis_html(analysis), "utf-8")


def _with_units(table: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    """Headings are the same for every logbook, so its own units go in columns beside them."""
    shown = [*table.columns, *table.filter(["measure"]).to_numpy().flat]
    used = [name for name in units if any(str(own).startswith(name) for own in shown)]
    return table.assign(**{f"{name}_unit": units[name] for name in used})


def _write_layers(analysis: LogbookAnalysis, folder: Path) -> None:
    maps = analysis.maps
    yearly = [name for name in (*analysis.units, "revenue") if name in maps]
    layers = [
        GisLayer(
            name=name,
            units=maps[name].attrs["units"],
            meaning=name.replace("_", " "),
            values=maps[name].to_numpy(),
        )
        for name in yearly
    ]
    fixed = {"area_km2": maps["cell_area_km2"].to_numpy()}
    if maps.sizes["closure"]:
        fixed["closed_share"] = maps["closed"].to_numpy()[0]
    write_grid(maps, layers, fixed, "measured in a logbook", folder)
    whole = maps.isel(year=maps["whole_year"].to_numpy())
    columns = fixed | {name: mean_map(whole, name) for name in yearly}
    columns |= {name: on_cells(analysis, name) for name in _OF_GROUNDS if name in analysis.grounds}
    columns |= {
        name: maps[name].to_numpy() for name in ("effort_before", "effort_after") if name in maps
    }
    write_features(maps, columns, whole["year"].to_numpy().tolist(), folder, analysis.units)
