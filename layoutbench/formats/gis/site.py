"""The boundary that is left of a site's parcels after the setback and the exclusion zones."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm import nearness
from layoutbench.farm.boundary import Boundary, Parcel
from layoutbench.farm.constants import MAX_CORNERS
from layoutbench.formats import projection, structure_names
from layoutbench.formats.columns import words_of
from layoutbench.formats.gis import marks
from layoutbench.formats.gis.shapes import Polygon, Shapes, parcel
from layoutbench.formats.source import quote, say, setting
from layoutbench.spec import Floats

if TYPE_CHECKING:
    from shapely import Geometry

QUARTER_SEGMENTS = 32
# An arc is drawn as chords, each up to 1.5 segments long. This much further out, none comes inside
# the true arc.
BEYOND_CHORDS = 1 / math.cos(1.5 * math.pi / (4 * QUARTER_SEGMENTS))


class Zones(NamedTuple):
    """The shapes of an exclusion file, and the distance to keep from them if one is given."""

    shapes: Shapes
    buffer_m: float | None = None


class _Cut(NamedTuple):
    where: str
    area: "Geometry"
    as_drawn: Parcel | None  # if it has no buffer


def boundary(
    site: Shapes, exclusions: Sequence[Zones], crs: str | None, setback_m: float = 0.0
) -> Boundary:
    """Where turbines may stand, in the metres of `crs` or else of a system that suits the site.

    The setback holds from every edge, except from zones that have a buffer of their own.
    """
    site = _only_polygons(site)
    site.check_size()
    plane = projection.plane(site.where, site.corners(), site.crs, crs, may_choose=True)
    keys = {"crs": plane.crs if site.polygons else crs or site.crs, "geographic": plane.geographic}
    site = site.moved(plane)
    polygons = _marked_by_place(site)
    parcels = [parcel(each.where, each.rings) for each in polygons if not each.excluded]
    cuts = _cuts(replace(site, polygons=[each for each in polygons if each.excluded]), setback_m)
    if site.circle:
        if setback_m >= site.circle.radius_m:
            raise InputError(
                f"{site.where}: a setback of {setback_m:g} m leaves nothing of the site; use less"
            )
        circle = site.circle.model_copy(update={"radius_m": site.circle.radius_m - setback_m})
        disc = Boundary.parse({"circle": circle, **keys}, site.where)
        parcels = [parcel(site.where, [np.array(disc.to_shapely().exterior.coords)])]
    if not parcels:
        raise InputError(
            f"{site.where}: holds no polygon in which turbines may stand; add the site's outline"
        )
    own_zones = replace(site, polygons=[each for each in polygons if each.excluded])
    _check_near(own_zones, np.vstack([each.outline for each in parcels]), None)
    site_crs = plane.crs if site.polygons else crs or site.crs
    for zones in exclusions:
        distance_m = setback_m if zones.buffer_m is None else zones.buffer_m
        cuts += _cuts(_projected_zones(zones, parcels, site_crs, distance_m), distance_m)
    if site.circle and not cuts:
        return disc
    left = _remainder(site.where, parcels, cuts, 0.0 if site.circle else setback_m)
    return Boundary.parse({"parcels": left, **keys}, site.where)


def _only_polygons(site: Shapes) -> Shapes:
    if site.polylines and not site.polygons:
        raise InputError(
            f"{site.where}: holds no Polygon; draw the area as a polygon and export it again"
        )
    words = (
        f"left out {len(site.polylines)} point(s) or open line(s); only polygons bound a site. To keep"
        " away from them, give them in a file of their own under `exclusions`, with a `buffer_m`"
    )
    # A line may be an outline that was not closed, whereas a point bounds nothing.
    if any(len(polyline) > 1 for polyline in site.polylines):
        warn(f"{site.where}: {words}")
    elif site.polylines:
        say(site.where, words)
    return replace(site, polylines=[])


def _marked_by_place(site: Shapes) -> list[Polygon]:
    """The polygons, with doubtful names settled by where the polygon lies.

    One with a name such as `Inner Bank` is a zone only if it lies mostly inside larger parcels.
    """
    import shapely

    polygons = list(site.polygons)
    doubtful = [
        n
        for n, each in enumerate(polygons)
        if not each.excluded and marks.may_be_exclusion_name(each.name)
    ]
    if doubtful:
        areas = [parcel(each.where, each.rings).to_shapely() for each in polygons]
        tree = shapely.STRtree(areas)
    for index in doubtful:
        own = areas[index]
        larger = [
            areas[n]
            for n in tree.query(own)
            if not polygons[n].excluded and areas[n].area > own.area
        ]
        if own.intersection(shapely.union_all(larger)).area > own.area / 2:
            polygons[index] = replace(polygons[index], excluded=True)
        else:
            _warn_of_parcel(site.where, polygons[index].name)
    for each in polygons:
        kind = structure_names.stated_kind(words_of(each.name), alone=True)
        if kind not in (None, "turbine") and not each.excluded:
            _warn_of_parcel(site.where, each.name)
    if names := [quote(each.name) for each in polygons if each.excluded and each.name]:
        say(site.where, f"cut out as exclusion zones: {', '.join(names[:20])}")
    return polygons


def _warn_of_parcel(where: str, name: str) -> None:
    warn(
        f"{where}: {quote(name)} is read as a parcel. If it is to be cut out, give it the type"
        " `exclusion`"
    )


def _projected_zones(
    zones: Zones, parcels: list[Parcel], crs: str | None, distance_m: float
) -> Shapes:
    """The shapes of an exclusion file in the site's metres.

    It may cover a whole country, so far ones are left out.
    """
    shapes = zones.shapes
    if shapes.circle:
        raise InputError(
            f"{shapes.where}: a file of exclusion zones must hold polygons; put a circle under the"
            " site's `exclusions`"
        )
    if not shapes.polygons and not shapes.polylines:
        raise InputError(
            f"{shapes.where}: holds no shapes; export it again, or take it out of `exclusions`"
        )
    if shapes.polylines and not zones.buffer_m:
        cure = 'give it as { file = "...", buffer_m = 500 } under `exclusions`'
        if not shapes.polygons:
            raise InputError(
                f"{shapes.where}: holds only points or lines, which need a distance to keep; {cure}"
            )
        warn(
            f"{shapes.where}: left out {len(shapes.polylines)} point(s) or line(s). To keep away from"
            f" them, {cure}"
        )
        shapes = replace(shapes, polylines=[])
    if shapes.crs and not crs and not projection.is_metric(shapes.where, shapes.crs):
        raise InputError(
            f"{shapes.where}: is not in metres, and the site has no coordinate system to project it"
            f" to; {setting('site', 'crs')}"
        )
    corners = np.vstack([each.outline for each in parcels])
    margin_m = 2 * distance_m + 0.1 * np.ptp(corners, axis=0).max()
    box = np.array([corners.min(axis=0) - margin_m, corners.max(axis=0) + margin_m])
    is_other_system = bool(shapes.crs and crs and shapes.crs != crs)
    if shapes.crs and crs and is_other_system:
        box = projection.box_in(shapes.where, box, crs, shapes.crs)
    near = shapes.touching(*box)
    count = len(shapes.polygons) + len(shapes.polylines)
    if not (near.polygons or near.polylines):
        _check_near(shapes, corners, crs if is_other_system else None)
    if far := count - len(near.polygons) - len(near.polylines):
        words = f"{far} of {count} exclusion zone(s) lie outside the site"
        if far == count:
            warn(f"{shapes.where}: {words}; are they in the site's coordinates?")
        else:
            say(shapes.where, words)
    near.check_size()
    if is_other_system:
        say(
            shapes.where,
            f"projected {projection.described(shapes.where, str(shapes.crs))} to {crs}",
        )
    return near.moved(projection.Plane(shapes.where, crs, shapes.crs if is_other_system else None))


def _check_near(zones: Shapes, site_corners: Floats, crs: str | None) -> None:
    """Raise InputError if all zones are far away. With `crs`, they are first taken to that system."""
    xy = zones.corners()
    if crs and zones.crs:
        xy = projection.transform(zones.where, xy, zones.crs, crs)
    box = site_corners.min(axis=0), site_corners.max(axis=0)
    nearness.check_near(f"{zones.where}: the exclusion zones", xy, box)


def _cuts(shapes: Shapes, distance_m: float) -> list[_Cut]:
    import shapely

    drawn = [parcel(polygon.where, polygon.rings) for polygon in shapes.polygons]
    cuts = [
        _Cut(polygon.where, each.to_shapely(), each)
        for polygon, each in zip(shapes.polygons, drawn, strict=True)
    ]
    if not distance_m:
        return cuts
    for polyline in shapes.polylines:
        cuts.append(
            _Cut(
                shapes.where,
                shapely.Point(polyline[0]) if len(polyline) == 1 else shapely.LineString(polyline),
                None,
            )
        )
    reach_m = distance_m * BEYOND_CHORDS
    return [
        _Cut(cut.where, cut.area.buffer(reach_m, quad_segs=QUARTER_SEGMENTS), None) for cut in cuts
    ]


def _remainder(
    where: str, parcels: list[Parcel], cuts: list[_Cut], setback_m: float
) -> list[Parcel]:
    import shapely

    outlines = [each.to_shapely() for each in parcels]
    area = shapely.union_all(outlines)
    overlap = area.area < (1 - 1e-9) * sum(outline.area for outline in outlines)
    if overlap:
        _tell_of_overlap(where, outlines)
    if outside := [cut.where for cut in cuts if cut.as_drawn and not area.intersects(cut.area)]:
        words = f"{len(outside)} exclusion zone(s) lie outside the site"
        if len(outside) == len(cuts):
            warn(f"{outside[0]}: {words}; are they in the site's coordinates?")
        else:
            say(outside[0], words)
    if not overlap and not setback_m and (holed := _with_holes(parcels, outlines, cuts)):
        return holed
    if setback_m:
        area = shapely.union_all([_set_back(part, setback_m) for part in shapely.get_parts(area)])
        if area.is_empty:
            raise InputError(
                f"{where}: a setback of {setback_m:g} m leaves nothing of the site; use less"
            )
    area = area.difference(shapely.union_all([cut.area for cut in cuts]))
    left = [part for part in shapely.get_parts(area) if part.area > 0]
    if not left:
        raise InputError(
            f"{where}: the exclusion zones cover the whole site; check the polygons and their"
            " buffers"
        )
    if shapely.get_num_coordinates(area) > 2 * MAX_CORNERS:
        raise InputError(
            f"{where}: what is left has more than {2 * MAX_CORNERS:,} corners; simplify the zones"
        )
    return [
        parcel(where, [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)])
        for part in left
    ]


def _tell_of_overlap(where: str, outlines: "list[Geometry]") -> None:
    """A parcel inside another adds nothing, so it was likely drawn to be cut out."""
    import shapely

    _, inner = shapely.STRtree(outlines).query(outlines, predicate="contains_properly")
    if len(inner):
        warn(
            f"{where}: {len(set(inner))} polygon(s) lie inside another and were merged with it. To"
            " cut one out, give it the type `exclusion`"
        )
    else:
        say(where, "parcels overlap and were merged")


def _set_back(part: "Geometry", setback_m: float) -> "Geometry":
    is_convex = part.area > (1 - 1e-12) * part.convex_hull.area  # then no arc is drawn
    return part.buffer(-setback_m * (1 if is_convex else BEYOND_CHORDS), quad_segs=QUARTER_SEGMENTS)


def _with_holes(
    parcels: list[Parcel], outlines: "list[Geometry]", cuts: list[_Cut]
) -> list[Parcel]:
    """The parcels with the zones as holes, corners in the file's order.

    Empty if some zone is more than a hole.
    """
    import shapely

    if not cuts:
        return parcels
    holes = [cut.as_drawn.outline for cut in cuts if cut.as_drawn and not cut.as_drawn.holes]
    if len(holes) < len(cuts):
        return []
    areas = [cut.area for cut in cuts]
    tree = shapely.STRtree(areas)
    owners, held = tree.query(outlines, predicate="contains_properly")
    if len(held) != len(cuts) or tree.query(areas, predicate="intersects").shape[1] > len(cuts):
        return []
    return [
        each.model_copy(
            update={
                "holes": (*each.holes, *(holes[zone] for zone in sorted(held[owners == index])))
            }
        )
        for index, each in enumerate(parcels)
    ]
