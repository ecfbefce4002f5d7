"""A small fishery, and files of polygons, that the workbench's tests share."""

import io
import zipfile

import numpy as np
import pyogrio.raw

from fleetwake.app.workbench.closure_shapes import ClosureShape

BOATS = {
    "vessels": 6,
    "cost_per_day": 100,
    "steaming_fuel_l_per_day": 300,
    "gear": {"cod": {"catch_kg_per_day": 200, "price_per_kg": 5}},
}


def fishery(boats=(), **changes):
    return {
        "start_year": 2001,
        "years": 4,
        "sea": {"rows": 4, "cols": 5},
        "species": {"cod": {"unfished_biomass_t": 3000}},
        "fleets": {"boats": BOATS | dict(boats)},
    } | changes


def boxes(scenario, *cells):
    return [ClosureShape.of_box(scenario.sea.frame, one) for one in cells]


def shapefile_parts(polygon, crs, folder):
    """The files of a shapefile that holds one polygon, by name."""
    shapes = np.array([polygon.wkb], object)
    pyogrio.raw.write(folder / "reef.shp", shapes, [], [], geometry_type="Polygon", crs=crs)
    return {file.name: file.read_bytes() for file in folder.glob("reef.*")}


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
