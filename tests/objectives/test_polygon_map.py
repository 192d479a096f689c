"""`map` on polygons, and exclusions by a map, against plain code."""

import json

import numpy as np
import pytest
import shapely

import layoutbench as lb

CRS = {"type": "name", "properties": {"name": "EPSG:32632"}}


def write_polygons(path, shapes, fees):
    features = [
        {"type": "Feature", "properties": {"fee": fee}, "geometry": shapely.geometry.mapping(shape)}
        for shape, fee in zip(shapes, fees, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": CRS, "features": features}))
    return {"name": "map", "file": str(path), "variable": "fee"}


def by_hand(shapes, fees, xy, once):
    taken = []
    for point in shapely.points(xy):
        covering = [n for n, shape in enumerate(shapes) if shape.covers(point)]
        taken += [max(covering, key=lambda n: fees[n])] if covering else []
    return sum(fees[n] for n in (set(taken) if once else taken))


@pytest.mark.parametrize("once", [False, True])
@pytest.mark.parametrize("base", ["iea37-16", "mosetti-a"])
def test_a_turbine_takes_the_highest_polygon_that_covers_it(tmp_path, base, once):
    rng = np.random.default_rng(3)
    centres = shapely.points(rng.uniform(-1200, 1800, (25, 2)))
    shapes = [each.buffer(500, quad_segs=2) - each.buffer(150, quad_segs=1) for each in centres]
    shapes.append(shapely.box(100, 100, 900, 900) | shapely.box(1100, 1100, 1500, 1500))
    fees = [*rng.integers(-2, 5, 25).tolist(), 9]
    table = write_polygons(tmp_path / "fees.geojson", shapes, fees) | {"once": once}
    problem = lb.get_problem(base, objective={"name": "sum", "terms": [table], "maximize": False})
    for x in problem.sample(10, rng):
        found = problem.assess_vector(x)
        assert found.objective == by_hand(shapes, fees, found.xy, once)
    solved = lb.solve(problem, algorithm="relocate", budget=300)
    xy = np.column_stack([solved["x"], solved["y"]])
    assert solved["objective"] == by_hand(shapes, fees, xy, once)


def test_a_table_of_corners_gives_graded_zones(tmp_path):
    path = tmp_path / "zones.csv"
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    zones = [("a", 900, 2), ("b", 300, 7)]
    rows = [f"{name},{x * m},{y * m},{fee}" for name, m, fee in zones for x, y in corners]
    path.write_text("\n".join(["parcel,x,y,fee", *rows]))
    table = {"name": "map", "file": str(path), "variable": "fee"}
    xy = [[0, 0], [300, 300], [600, 0], [1000, 0]]
    assert lb.evaluate("iea37-16", xy, turbines=4, objective=table)["objective"] == 7 + 7 + 2


@pytest.mark.parametrize(
    ("fee", "keys", "words"),
    [(1, {"variable": "fees"}, "Did you mean 'fee'"), ("high", {}, "must be a number")],
)
def test_a_bad_property_is_refused(tmp_path, fee, keys, words):
    table = write_polygons(tmp_path / "fees.geojson", [shapely.box(0, 0, 900, 900)], [fee])
    with pytest.raises(lb.InputError, match=words):
        lb.get_problem("iea37-16", objective=table | keys)


def test_once_is_refused_on_a_grid():
    table = {"name": "map", "x": [-2e3, 2e3], "y": [-2e3, 2e3], "nodes": [[1, 2], [3, 4]]}
    with pytest.raises(lb.InputError, match="`once` is for polygons"):
        lb.get_problem("iea37-16", objective=table | {"once": True})


def test_a_map_excludes_what_is_above_and_below_within_a_tenth_of_its_step(tmp_path):
    from scipy.interpolate import RegularGridInterpolator

    rng, axis, path = np.random.default_rng(1), np.arange(-1400, 1401, 140), tmp_path / "depth.csv"
    depth = rng.uniform(10, 80, (len(axis), len(axis))).round(1)
    rows = [f"{x},{y},{depth[i, j]}" for i, x in enumerate(axis) for j, y in enumerate(axis)]
    path.write_text("\n".join(["x,y,depth", *rows]))
    site = {"exclusions": [{"file": str(path), "above": 60, "below": 20}]}
    left = lb.get_problem("iea37-16", site=site).definition.site.boundary.to_shapely()
    xy = rng.uniform(-900, 900, (5000, 2))
    value = RegularGridInterpolator((axis, axis), depth)(xy)
    is_wrong = shapely.intersects_xy(left, *xy.T) != ((value >= 20) & (value <= 60))
    assert is_wrong.mean() < 0.01
    assert shapely.distance(left.boundary, shapely.points(xy[is_wrong])).max(initial=0) < 14


def test_a_table_of_corners_may_have_capitals_and_thousands(tmp_path):
    corners = [('"-1,350"', "0"), ('"1,350"', "0"), ("0", '"1,350"')]
    rows = [f'a,{x},{y},"2,000,000"' for x, y in corners]
    (tmp_path / "fees.csv").write_text("\n".join(["PARCEL,X,Y,FEE", *rows]))
    table = {"name": "map", "file": "fees.csv", "variable": "fee"}
    assert lb.evaluate("iea37-16", [[900, 100]], turbines=1, objective=table)["objective"] == 2e6


def test_polygons_in_degrees_are_projected_to_the_site(tmp_path):
    corners = "9,54 9.1,54 9.1,54.1 9,54.1 9,54"  # 9 degrees east is x = 500,000 m in zone 32
    ring = f"<outerBoundaryIs><LinearRing><coordinates>{corners}</coordinates></LinearRing>"
    placemark = f"<Placemark><Polygon>{ring}</outerBoundaryIs></Polygon></Placemark>"
    (tmp_path / "fees.kml").write_text(f"<kml><Document>{placemark}</Document></kml>")
    site = {"circle": {"x": 500_000, "y": 5_989_000, "radius_m": 2000}, "crs": "EPSG:32632"}
    xy = [[499_999, 5_989_000], [500_001, 5_990_000], [501_000, 5_988_000]]
    table = {"name": "map", "file": "fees.kml"}
    assert lb.evaluate("iea37-16", xy, turbines=3, site=site, objective=table)["objective"] == 2
