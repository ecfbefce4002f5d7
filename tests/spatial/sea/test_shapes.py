"""Polygons from files, and the share of each cell that they cover."""

import json
import warnings
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scenarios import bay, box, cod, ocean, public, world

from fleetwake.abm import load_scenario
from fleetwake.abm.scenario import scenario_toml
from fleetwake.abm.scenario.files import resolved_scenario
from fleetwake.app import check
from fleetwake.formats.shapes.geometry import joined, on_globe
from fleetwake.formats.shapes.reader import read_shapes
from fleetwake.spatial import InputError, ScenarioWarning
from fleetwake.spatial.sea.cover import cover, cut
from fleetwake.spatial.sea.frame import Frame
from fleetwake.spatial.sea.grid import Sea, grid_graph
from fleetwake.spatial.sea.polygons import area_km2

GEOD = pyproj.Geod(ellps="WGS84")
RESERVE = shapely.Polygon(box(179.2, 30.7, 180.9, 32.1), [box(179.6, 31.1, 180.3, 31.4)])
OTHER = shapely.box(178.1, 30.1, 178.4, 30.3)


def geodesic_km2(shape):
    """By pyproj, along edges cut so fine that they follow the parallels."""
    return GEOD.geometry_area_perimeter(shapely.orient_polygons(shape.segmentize(0.002)))[0] / 1e6


def geojson(path, *geometries, **extra):
    features = [
        {"type": "Feature", "properties": {"N": k}, "geometry": g} for k, g in enumerate(geometries)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | extra))
    return path


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def written(path, crs, layer=None, shapes=(RESERVE, OTHER)):
    """A green reserve and a blue zone, in a projection."""
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    moved = [shapely.transform(one.segmentize(0.01), project, interleaved=False) for one in shapes]
    fields = [np.array(["Green", "Blue"], dtype=object), np.array([3.0, 1.0])]
    options = {"crs": f"EPSG:{crs}", "geometry_type": "Polygon", "layer": layer}
    pyogrio.raw.write(path, shapely.to_wkb(moved), fields, ["ZONE", "RANK"], **options)
    return path


def zipped(shapefile):
    with zipfile.ZipFile(shapefile.with_suffix(".zip"), "w") as archive:
        for end in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(shapefile.with_suffix(end), f"GIS/zones{end}")
        archive.writestr("__MACOSX/GIS/._zones.shp", b"")
    return shapefile.with_suffix(".zip")


def shares(place):
    geography = world(ocean(regions={"r": place})).geography
    return geography.regions["r"].share, geography.sea


@pytest.mark.parametrize("name", ["a.geojson", "a.shp", "a.zip", "a.gpkg"])
@pytest.mark.parametrize("crs", [4326, 32660, 3832])
def test_every_format_and_projection_covers_the_same_cells_across_the_date_line(
    tmp_path, name, crs
):
    path = written(tmp_path / name.replace(".zip", ".shp"), crs)
    path = zipped(path) if name.endswith(".zip") else path
    share, sea = shares({"file": str(path), "where": {"zone": "green"}})
    squares = shapely.box(sea.x - 0.25, sea.y - 0.25, sea.x + 0.25, sea.y + 0.25)
    expected = [
        geodesic_km2(s & RESERVE) / geodesic_km2(s) if s.intersects(RESERVE) else 0 for s in squares
    ]
    np.testing.assert_allclose(share, expected, atol=2e-5)
    assert share @ sea.area_km2 == pytest.approx(geodesic_km2(RESERVE), rel=1e-5)


@pytest.mark.parametrize(
    "rings",
    [
        [box(179, 31, -179, 32)],
        [box(179, 31, 181, 32)],
        [box(-181, 31, -179, 32)[:-1]],
        [
            [
                [179, 31],
                [180, 31],
                [-180, 31],
                [-179, 31],
                [-179, 32],
                [-180, 32],
                [180, 32],
                [179, 32],
            ]
        ],
        [box(179, 31, 180, 32), box(-180, 31, -179, 32)],
        [box(179, 31, -179.5, 32), box(179.5, 31, -179, 32)],
    ],
    ids=["jumps", "past 180", "unclosed", "on the line", "split", "overlapping"],
)
def test_ways_of_writing_one_box_over_the_date_line(tmp_path, rings):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        share, sea = shares(str(geojson(tmp_path / "a.json", *map(polygon, rings))))
    could_mean_either = rings[0][1][0] in (-179, -179.5) and rings[0][0][0] == 179
    assert any("the short way" in str(one.message) for one in told) == could_mean_either
    assert share.tolist() == ((abs(sea.x - 180) < 1) & (abs(sea.y - 31.5) < 0.5)).tolist()


def test_a_band_round_the_globe_and_a_ring_round_a_pole():
    band = shapely.Polygon(box(-180, 60, 180, 90))
    ring = shapely.Polygon([(lon, 60) for lon in range(-170, 180, 20)])
    cap_km2 = 360 * geodesic_km2(shapely.box(0, 60, 1, 90))
    for shape in (band, ring):
        assert area_km2(on_globe(shape)) == pytest.approx(cap_km2, rel=1e-6)


def test_a_ring_that_crosses_itself_keeps_both_loops(tmp_path):
    bow_tie = [[178.5, 31], [179.5, 32], [179.5, 31], [178.5, 32], [178.5, 31]]
    share, sea = shares(str(geojson(tmp_path / "a.geojson", polygon(bow_tie))))
    assert share @ sea.area_km2 == pytest.approx(
        geodesic_km2(shapely.box(178.5, 31, 179.5, 32)) / 2, rel=1e-4
    )


@pytest.mark.parametrize("lat", [-89.5, -60.5, 0.5, 45.5, 80.5])
def test_cell_areas_and_distances_at_any_latitude(lat):
    frame = Frame(1, 1, 179.5, lat + 0.5, 1.0, geographic=True)
    square = shapely.box(0, lat - 0.5, 1, lat + 0.5)
    assert frame.area_km2(np.array([lat]))[0] == pytest.approx(geodesic_km2(square), rel=1e-6)
    for end in ((-178.0, lat), (179.0, lat + 0.4)):
        true_km = GEOD.inv(179.0, lat, *end)[2] / 1000
        assert frame.distance_km(179.0, lat, *end) == pytest.approx(true_km, rel=0.006)


def test_a_share_is_of_the_water_so_a_reserve_drawn_to_the_shore_closes_its_cells():
    land = np.zeros((10, 20), bool)
    land[:, :3] = True
    sea = Sea(Frame.flat(1, 2, 10.0), grid_graph(np.ones((1, 2), bool)), land)
    assert cover(sea, shapely.box(3.4, 0, 15, 10)).share.tolist() == [1, 0.5]


CORNER = st.tuples(st.floats(0, 30), st.floats(0, 30))


@given(st.lists(st.lists(CORNER, min_size=3, max_size=3), min_size=1, max_size=3))
def test_patches_add_up_to_the_union_of_overlapping_places(triangles):
    sea = Sea.from_mask(np.ones((3, 3), bool), 10.0)
    shapes = [shapely.MultiPoint(np.round(own, 2)).convex_hull.buffer(0.1) for own in triangles]
    patches, pieces = cut(sea, [cover(sea, shape) for shape in shapes])
    union = joined(shapes) & shapely.box(0, 0, 30, 30)
    assert 100 * patches.covered(pieces.any(axis=0)).sum() == pytest.approx(union.area, abs=0.1)


def test_a_polygon_combines_with_other_conditions_and_can_be_turned_inside_out():
    half = {"polygon": box(0, 0, 25, 50)}
    geography = world(
        bay(regions={"a": half | {"rows": [1, 1]}, "b": half | {"outside": True}})
    ).geography
    assert geography.regions["a"].share.tolist() == [1, 1, 0.5, 0, 0] + [0] * 20
    assert geography.regions["b"].share.tolist() == [0, 0, 0.5, 1, 1] * 5


def test_nurseries_take_recruits_by_covered_area_and_areas_take_whole_cells():
    areas = {"west": {"polygon": box(0, 0, 26, 50)}, "east": {"polygon": box(44, 0, 50, 50)}}
    nursery = {"s": {"nursery": {"polygon": box(0, 40, 15, 50)}}}
    built = world(bay(areas=areas | {"middle": "rest"}, species=cod(substocks=nursery)))
    assert built.geography.area_of.tolist() == [0, 0, 0, 2, 1] * 5
    assert built.biology.life.nursery[0, :3] == pytest.approx([2 / 3, 1 / 3, 0])
    even = world(ocean())
    density = even.biology.unfished.sum(axis=0) / even.geography.sea.area_km2
    assert density.std() < 1e-9 * density.mean()


def test_habitat_from_an_attribute_is_the_mean_by_area(tmp_path):
    layer = {"file": str(written(tmp_path / "a.gpkg", 32660)), "columns": {"value": "rank"}}
    built = world(ocean(species=cod(movement={"habitat": layer | {"elsewhere": 0.5}})))
    habitat, sea = built.biology.movers[0].model.habitat[0], built.geography.sea
    extra = 2.5 * geodesic_km2(RESERVE) + 0.5 * geodesic_km2(OTHER)
    assert (habitat - 0.5) @ sea.area_km2 == pytest.approx(extra, rel=1e-5)


def test_a_resolved_scenario_needs_no_shape_file_and_a_variant_can_change_the_filter(tmp_path):
    path = written(tmp_path / "a.gpkg", 3832)
    variants = {"blue": {"regions": {"r": {"where": {"ZONE": ["Blue"]}}}}}
    raw = ocean(regions={"r": {"file": str(path), "where": {"ZONE": "Green"}}}, variants=variants)
    blue, first = (load_scenario(raw, variant=name) for name in ("blue", "base"))
    assert shapely.from_wkt(blue.regions["r"].polygon).area == pytest.approx(OTHER.area, rel=1e-4)
    path.unlink()
    assert resolved_scenario(scenario_toml(first), tmp_path).regions == first.regions


def test_faults_in_shape_files_name_their_cause(tmp_path):
    package, shapefile = (
        written(tmp_path / "a.gpkg", 3832, "old"),
        written(tmp_path / "b.shp", 3832),
    )
    written(package, 3832, "new")
    (tmp_path / "b.prj").unlink()
    (tmp_path / "c.shp").write_bytes(shapefile.read_bytes())
    (tmp_path / "d.gpkg").write_text("<OGRVRTDataSource/>")
    (tmp_path / "e.json").write_text('{"type": "Topology"')
    line = geojson(tmp_path / "f.json", {"type": "LineString", "coordinates": [[0, 0], [1, 1]]})
    for place, words in [
        ({"file": package}, "there are layers old, new"),
        ({"file": package, "layer": "new", "where": {"ZON": 1}}, "Did you mean 'ZONE'"),
        ({"file": package, "layer": "new", "where": {"ZONE": ["Blue", "Gren"]}}, "mean 'Green'"),
        ({"file": shapefile}, "are not longitudes and latitudes"),
        ({"file": shapefile, "crs": "EPSG:1"}, "projection 'EPSG:1' is unknown"),
        ({"file": tmp_path / "c.shp"}, "c.shx is needed"),
        ({"file": tmp_path / "d.gpkg"}, "not those of a .gpkg file"),
        ({"file": tmp_path / "e.json"}, "line 1 is not JSON"),
        ({"file": line}, "there are no polygons"),
        ({"file": geojson(tmp_path / "g.json", polygon(box(31, 179, 32, 180)))}, "longitude first"),
        ({"polygon": box(1, 31, 2, 32)}, "covers no sea cell. Its polygons have x from 1 to 2"),
        ({"polygon": "POLYGON (oops)"}, "not well-known text"),
    ]:
        with pytest.raises(InputError, match=r"regions\.r") as caught:
            shares(place)
        assert words in str(caught.value)
    assert shares({"file": shapefile, "crs": "EPSG:3832"})[0].any()
    with pytest.raises(InputError, match="but this sea is a grid in km"):
        world(bay(regions={"r": str(line)}))


def test_features_that_are_left_out_are_warned_of(tmp_path):
    point = {"type": "Point", "coordinates": [179, 31]}
    with pytest.warns(ScenarioWarning, match=r"2 feature\(s\) are not polygons"):
        shares(str(geojson(tmp_path / "a.json", point, None, polygon(box(179, 31, 180, 32)))))


@pytest.mark.slow
def test_the_great_barrier_reefs_no_take_zones_have_their_published_area():
    path = public("great-barrier-reef-zoning") / "gbr_zoning_no_take.geojson"
    for kind, published_km2 in (("Marine National Park", 114_218), ("Preservation", 706)):
        shape = joined(read_shapes(path, where={"TYPE": kind}).shapes)
        assert area_km2(shape) == pytest.approx(published_km2, abs=0.5, rel=1e-4)
    sea = {"lon": [142, 155], "lat": [-25, -10], "cell_degrees": 0.25}
    geography = world({**bay(ports="none"), "sea": sea, "regions": {"r": str(path)}}).geography
    # Cells that are mostly land are not on the map, and nor are the zones' parts in them.
    assert geography.regions["r"].share @ geography.sea.water_km2 == pytest.approx(
        114_924, rel=0.01
    )


@pytest.mark.slow
def test_the_channel_islands_sanctuary_keeps_its_holes():
    path = public("channel-islands-sanctuary-shapefile") / "cinms_py.shp"
    assert sum(len(one.interiors) for one in joined(read_shapes(path).shapes).geoms) == 11
    sea = {"lon": [-121, -118.5], "lat": [33, 34.6], "cell_degrees": 0.05}
    described = check(
        {**bay(ports="none"), "sea": sea, "regions": {"r": str(path)}}, progress=False
    )
    assert described["region r"].endswith("its polygons enclose 3,804 km2")
    on_the_map = float(described["region r"].split()[0].replace(",", ""))
    # Cells that are mostly land are not on the map, and nor is the 2% that lies in them.
    sea = world({**bay(ports="none"), "sea": sea}).geography.sea
    cells = shapely.box(sea.x - 0.025, sea.y - 0.025, sea.x + 0.025, sea.y + 0.025)
    within = area_km2(shapely.intersection(joined(read_shapes(path).shapes), cells)).sum()
    assert on_the_map == pytest.approx(within, rel=0.01) and within < 3804
