"""A visitor's closure: boxes, drawn polygons and uploaded files."""

import json
import threading
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
import solara
import tomli_w
from scenarios import ocean, results
from workbench_cases import boxes, fishery, shapefile_parts, zipped

from fleetwake.abm import World, load_scenario
from fleetwake.app.workbench import shape_uploads
from fleetwake.app.workbench.changes import Changes, changed_scenario
from fleetwake.app.workbench.closure_shapes import ClosureShape, closed_km2
from fleetwake.app.workbench.drawing import Drawing, DrawingTool, Sketch
from fleetwake.app.workbench.form import Form
from fleetwake.app.workbench.shape_uploads import read_closure
from fleetwake.app.workbench.uploads import read_upload, save_upload, uploaded_closure
from fleetwake.spatial import InputError

COAST = fishery(sea={"mask": ["#....", "#....", ".....", "....#"], "cell_km": 10})
EXTENT = [178, 182, 30, 33]
REEF = shapely.box(179, 31, 179.5, 32)


def closed_shares(raw, shapes, months=()):
    """By year, month and sea cell."""
    scenario = load_scenario(raw | {"record_monthly_maps": True})
    changed = changed_scenario(scenario, Changes(scenario.simulated_years[2], shapes, months))
    return results(changed)["monthly_closed"].to_numpy().reshape(scenario.years, 12, -1)


def drawing_on(raw):
    form, sketch = solara.reactive(Form("base", Changes(2002), "2")), solara.reactive(Sketch())
    return Drawing(form, sketch, World(load_scenario(raw)).geography.sea), form, sketch


def test_boxes_that_touch_land_close_just_their_sea_in_just_their_months():
    shapes = boxes(load_scenario(COAST), (1, 2, 1, 2), (2, 4, 2, 2), (4, 4, 4, 5))
    expected = np.zeros((4, 12, 4, 5))
    expected[2:, 2:4, :, 1] = expected[2:, 2:4, 3, 3] = 1
    is_sea = np.array([list(row) for row in COAST["sea"]["mask"]]) == "."
    np.testing.assert_array_equal(closed_shares(COAST, shapes, [3, 4]), expected[:, :, is_sea])


def test_a_polygon_closes_its_share_of_each_cell_and_a_box_keeps_its_place_on_other_cells():
    frame = load_scenario(fishery()).sea.frame
    triangle = ClosureShape.of_corners(frame, [(0, 0), (2, 0), (0, 2)])
    shares = closed_shares(fishery(), [triangle])[2, 0].reshape(4, 5)
    assert shares[:2, :2].ravel() == pytest.approx(
        [1, 0.5, 0.5, 0]
    ) and shares.sum() == pytest.approx(2)
    finer = fishery(sea={"rows": 8, "cols": 10, "cell_km": frame.cell_size / 2})
    shares = closed_shares(finer, [ClosureShape.of_box(frame, (2, 2, 3, 3))])[2, 0].reshape(8, 10)
    assert shares[2:4, 4:6].all() and shares.sum() == 4


def test_a_polygon_across_the_date_line_is_drawn_back_where_it_was_put():
    sea = World(load_scenario(ocean())).geography.sea
    corners = [(3, 1), (5, 1), (5, 3), (3, 3)]
    shape = ClosureShape.of_corners(sea.frame, corners)
    (ring,) = shape.rings(sea.frame)
    assert shapely.Polygon(ring).equals(shapely.Polygon(corners))
    inside = np.isin(sea.row, [1, 2]) & np.isin(sea.col, [3, 4])
    assert closed_km2([shape], sea) == pytest.approx(sea.area_km2[inside].sum())


def test_clicks_make_a_polygon_which_ends_at_its_first_corner_or_when_drawing_stops():
    drawing, form, sketch = drawing_on(COAST)
    drawing.take_up(DrawingTool.POLYGON)
    for corner in [(1, 0), (1, 0.05), (3, 0), (4, 4), (3, 2), (1.05, 0)]:
        drawing.add_corner(corner, reach=0.1)
        if corner == (4, 4):
            drawing.undo()
    assert not sketch.value.corners
    assert closed_km2(form.value.changes.shapes, drawing.sea) == pytest.approx(200)
    for corner in [(1, 3), (2, 3), (2, 4)]:
        drawing.add_corner(corner, reach=0.1)
    drawing.take_up(DrawingTool.NONE)
    assert closed_km2(form.value.changes.shapes, drawing.sea) == pytest.approx(250)
    drawing.undo()
    assert len(form.value.changes.shapes) == 1


def test_a_shape_that_closes_nothing_is_refused_as_it_is_drawn():
    drawing, form, sketch = drawing_on(COAST)
    for box, words in (((1, 2, 1, 1), "none of the model's sea"), ((1, 9, 1, 2), "off the map")):
        drawing.add_box(box)
        assert words in sketch.value.fault
    for corner in [(1, 1), (2, 2), (3, 3)]:
        drawing.add_corner(corner, reach=0.1)
    drawing.finish_polygon()
    assert "not in line" in sketch.value.fault and not form.value.changes.shapes


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """The reef, in metres of a Mercator projection."""
    to_metres = pyproj.Transformer.from_crs(4326, 3832, always_xy=True).transform
    reef = shapely.transform(REEF, to_metres, interleaved=False)
    return shapefile_parts(reef, "EPSG:3832", tmp_path_factory.mktemp("parts"))


def read(name, content, folder):
    (folder / name).write_bytes(content)
    return read_closure(folder / name, EXTENT)


def test_a_zipped_shapefile_is_read_in_its_projection_and_nothing_else_in_it_is(parts, tmp_path):
    inside = {f"../Récifs 2024/{name.upper()}": content for name, content in parts.items()}
    extras = {"__MACOSX/._REEF.SHP": b"?", "reef.vrt": b"<OGRVRTDataSource/>", "other.gpkg": b""}
    (folder := tmp_path / "upload").mkdir()
    polygon, notices = read("reef.zip", zipped(inside | extras), folder)
    assert shapely.from_wkt(polygon).symmetric_difference(REEF).area < 1e-6 and not notices
    assert sorted(zipfile.ZipFile(folder / "reef.zip").namelist()) == [
        f"REEF.{end}" for end in ("cpg", "dbf", "prj", "shp", "shx")
    ]
    assert [file.name for file in tmp_path.rglob("*")] == ["upload", "reef.zip"]


def test_an_uploaded_scenario_may_name_a_zipped_shapefile(parts, tmp_path):
    raw = ocean(policies={"reef": {"kind": "closure", "place": "gis/reef.zip"}})
    files = {"mine.toml": tomli_w.dumps(raw).encode(), "reef.zip": zipped(parts)}
    polygon = read_upload(save_upload(files, tmp_path))["base"].policies["reef"].place.polygon
    assert shapely.from_wkt(polygon).bounds == pytest.approx(REEF.bounds)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reef.shp": None}, "holds no shapefile"),
        ({"reef.shx": None}, r"reef\.shx is needed"),
        ({"reef.prj": None}, "not longitudes and latitudes. Export it in WGS 84"),
        ({"reef.shp": b"<OGRVRTDataSource/>"}, "not those of a .shp"),
        ({"reef.prj": b"+proj=longlat +nadgrids=own.gsb"}, "not a plain projection"),
        ({"reef.prj": b'GEOGCS["a",EXTENSION["PROJ4_GRIDS","own.gsb"]]'}, "not a plain projection"),
        ({"other.shp": b""}, "holds 2 shapefiles"),
        ({"copy/reef.shp": b""}, "two files named reef.shp"),
        ({"reef.dbf": bytes(40_000_001)}, "limit of 40 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_zip_says_what_to_mend(parts, change, message, tmp_path):
    files = {name: content for name, content in (parts | change).items() if content is not None}
    with pytest.raises(InputError, match=message) as caught:
        read("reef.zip", zipped(files), tmp_path)
    assert "crs" not in str(caught.value)


def test_a_damaged_far_or_too_detailed_file_is_refused(parts, tmp_path, monkeypatch):
    def geojson(shape):
        return json.dumps(shape.__geo_interface__).encode()

    with pytest.raises(InputError, match="cannot be unpacked"):
        read("reef.zip", zipped(parts)[:300], tmp_path)
    with pytest.raises(InputError, match=r"off the map\. It has longitudes 1 to 2"):
        read("far.geojson", geojson(shapely.box(1, 31, 2, 32)), tmp_path)
    monkeypatch.setattr(shape_uploads, "MOST_CORNERS", 20)
    with pytest.raises(InputError, match="65 corners on the map"):
        read("round.geojson", geojson(shapely.Point(179, 31).buffer(0.5)), tmp_path)


def test_a_file_of_degrees_is_not_laid_on_a_sea_in_km_and_a_shapefile_must_be_zipped():
    for raw, name, words in ((COAST, "a.geojson", "grid in km"), (ocean(), "a.shp", "a zip of")):
        with pytest.raises(InputError, match=words):
            uploaded_closure({name: b""}, load_scenario(raw).sea.frame, None, threading.Event())
