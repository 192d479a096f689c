"""A boundary as kernels: signed distance, projection, and random points inside it or on its edge."""

import math

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.rng import Stream, uniform
from layoutbench.farm.boundary import Boundary
from layoutbench.spec import Floats

# A straight edge runs from (x, y) to (x + dx, y + dy).
_EDGE = np.dtype([(name, float) for name in ("x", "y", "dx", "dy", "inverse_length2")], align=True)


class Region(Bundle):
    """A site. It is a circle if it has no edges."""

    x: float  # the centre of the circle, or the centroid
    y: float
    radius_m: float  # of the circle around that point which holds the whole site
    edges: np.ndarray  # of outlines and holes alike
    length_m: Floats  # (edges,), cumulative; one value for a circle
    triangles: Floats  # (triangles, 3, 2), which tile the site
    area_m2: Floats  # (triangles,), cumulative; one value for a circle


def region(boundary: Boundary) -> Region:
    if circle := boundary.circle:
        length_m = np.array([2 * math.pi * circle.radius_m])
        area_m2 = np.array([math.pi * circle.radius_m**2])
        return Region(
            circle.x,
            circle.y,
            circle.radius_m,
            np.zeros(0, _EDGE),
            length_m,
            np.zeros((0, 3, 2)),
            area_m2,
        )
    import shapely

    shape = boundary.to_shapely()  # parcels that share an edge become one
    rings = [np.array(ring.coords) for ring in shapely.get_rings(shapely.get_parts(shape))]
    start = np.vstack([ring[:-1] for ring in rings])
    extent = np.vstack([np.diff(ring, axis=0) for ring in rings])
    length_m = np.hypot(*extent.T)
    real = length_m > 0
    edges = np.column_stack([start[real], extent[real], length_m[real] ** -2]).view(_EDGE).ravel()
    parts = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    triangles = np.ascontiguousarray(shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3])
    x, y = shape.centroid.coords[0]
    radius_m = float(np.hypot(*(start - (x, y)).T).max())
    return Region(
        x, y, radius_m, edges, np.cumsum(length_m[real]), triangles, np.cumsum(shapely.area(parts))
    )


@inner
def contains(site: Region, x: float, y: float) -> bool:
    """Whether a point is on the site, by the even-odd rule, which serves parcels and holes.

    On the edge it may say either.
    """
    if not len(site.edges):
        return (x - site.x) ** 2 + (y - site.y) ** 2 <= site.radius_m**2
    inside = False
    for n in range(len(site.edges)):
        edge = site.edges[n]
        above = y - edge["y"]
        level_with_it = (above < 0) != (above < edge["dy"])
        west_of_it = ((x - edge["x"]) * edge["dy"] < above * edge["dx"]) == (edge["dy"] > 0)
        inside ^= level_with_it & west_of_it
    return inside


@kernel
def nearest_edge(site: Region, x: float, y: float) -> tuple[float, float]:
    """The nearest point of the boundary."""
    if not len(site.edges):
        distance = math.sqrt((x - site.x) ** 2 + (y - site.y) ** 2)
        if distance == 0:
            return site.x + site.radius_m, site.y
        return (
            site.x + (x - site.x) * site.radius_m / distance,
            site.y + (y - site.y) * site.radius_m / distance,
        )
    least, best_x, best_y = math.inf, x, y
    for n in range(len(site.edges)):
        edge = site.edges[n]
        along = ((x - edge["x"]) * edge["dx"] + (y - edge["y"]) * edge["dy"]) * edge[
            "inverse_length2"
        ]
        along = min(1.0, max(0.0, along))
        edge_x, edge_y = edge["x"] + along * edge["dx"], edge["y"] + along * edge["dy"]
        squared = (edge_x - x) ** 2 + (edge_y - y) ** 2
        if squared < least:
            least, best_x, best_y = squared, edge_x, edge_y
    return best_x, best_y


@inner
def project(site: Region, x: float, y: float) -> tuple[float, float]:
    """The nearest point of the site."""
    return (x, y) if contains(site, x, y) else nearest_edge(site, x, y)


@inner
def _outward_normal(site: Region, x: float, y: float) -> tuple[float, float]:
    """The outward direction at a point on the edge, from three probes around it."""
    east = north = 0.0
    for probe in range(3):
        angle = 1 + probe * math.tau / 3
        probe_x, probe_y = x + 0.01 * math.cos(angle), y + 0.01 * math.sin(angle)
        edge_x, edge_y = nearest_edge(site, probe_x, probe_y)
        sign = -1.0 if contains(site, probe_x, probe_y) else 1.0
        east += sign * (probe_x - edge_x)
        north += sign * (probe_y - edge_y)
    size = max(math.hypot(east, north), 1e-300)
    return east / size, north / size


@kernel
def signed_distances(site: Region, xy: Floats, out: Floats) -> None:
    """Fill out[i] with the signed distance to the boundary (positive outside) and its gradient."""
    for i in range(len(xy)):
        x, y = xy[i, 0], xy[i, 1]
        edge_x, edge_y = nearest_edge(site, x, y)
        distance = math.hypot(x - edge_x, y - edge_y)
        signed = -distance if contains(site, x, y) else distance
        if distance > 1e-4:
            east, north = (x - edge_x) / signed, (y - edge_y) / signed
        else:  # on the edge the offset is only rounding noise
            east, north = _outward_normal(site, x, y)
        out[i, 0], out[i, 1], out[i, 2] = signed, east, north


@inner
def _weighted_index(cumulative: Floats, state: Stream) -> int:
    """A random index, each as likely as its step in the cumulative sum."""
    value = uniform(state) * cumulative[-1]
    low, high = 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def random_point(site: Region, state: Stream) -> tuple[float, float]:
    """A uniformly random point of the site, whichever parcel it falls in."""
    u, v = uniform(state), uniform(state)
    if not len(site.edges):
        radius = site.radius_m * math.sqrt(u)
        return site.x + radius * math.cos(math.tau * v), site.y + radius * math.sin(math.tau * v)
    if u + v > 1:
        u, v = 1 - u, 1 - v
    corners = site.triangles[_weighted_index(site.area_m2, state)]
    x = corners[0, 0] + u * (corners[1, 0] - corners[0, 0]) + v * (corners[2, 0] - corners[0, 0])
    y = corners[0, 1] + u * (corners[1, 1] - corners[0, 1]) + v * (corners[2, 1] - corners[0, 1])
    return x, y


@kernel
def random_edge_point(site: Region, state: Stream) -> tuple[float, float]:
    """A uniformly random point of the boundary."""
    u = uniform(state)
    if not len(site.edges):
        return site.x + site.radius_m * math.cos(math.tau * u), site.y + site.radius_m * math.sin(
            math.tau * u
        )
    edge = site.edges[_weighted_index(site.length_m, state)]
    return edge["x"] + u * edge["dx"], edge["y"] + u * edge["dy"]
