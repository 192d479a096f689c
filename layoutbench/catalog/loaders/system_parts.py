"""A problem as the parts of a windIO system. It is the reverse of `system.system_keys`."""

from typing import Any

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.loaders.site import north_of
from layoutbench.catalog.parts import has_substations, tables_within, with_each_changed
from layoutbench.farm.grid import Grid
from layoutbench.farm.spacing import Ellipse, Spacing, as_ellipse
from layoutbench.formats.windio.extras import EntryKeys


def system_parts(definition: ProblemDefinition, turbines: int) -> dict[str, Any]:
    """The keywords of `write_layout`, for a layout of so many new turbines."""
    site = definition.site
    assert site is not None and site.boundary is not None
    tables = [
        table
        for table in tables_within(definition.objective + definition.limits)
        if has_substations(table)
    ]
    tables.sort(key=lambda table: "turbines_per_cable" not in table)  # whose network is written
    substations: list[Any] = next(filter(None, (table.get("substations") for table in tables)), [])

    def shortened(table: dict[str, Any]) -> dict[str, Any]:
        """Without the substations that windIO's own key holds, so that editing those counts."""
        if not (substations and has_substations(table)):
            return table
        own: dict[str, Any] = {"substations": []} | table
        return {
            key: value for key, value in own.items() if (key, value) != ("substations", substations)
        }

    objective = [with_each_changed(table, shortened) for table in definition.objective]
    entry = {
        "objective": None if objective == [{"name": "energy"}] else objective,
        "limits": [with_each_changed(table, shortened) for table in definition.limits] or None,
        "scaling": definition.scaling.to_dict() if definition.scaling else None,
        "turbines": None if definition.turbines == turbines else definition.turbines or "free",
        "cell_m": site.grid.cell_m if site.grid else None,
        "geographic": site.boundary.geographic or None,
        "bin_ms": definition.bin_ms or None,
        # The wind is written as it is used, so that a program which does not turn it agrees.
        "north": "grid" if north_of(site.boundary) else None,
    }
    return {
        "wind": definition.wind,
        "wake": definition.wake | {"step_deg": definition.step_deg},
        "spacing_m": _spacing_of(site.grid) if site.grid else site.spacing_m,
        "shear": definition.shear,
        "levels": list(definition.own_winds.values()),
        "substations": substations,
        "entry": EntryKeys.parse(entry, definition.name),
    }


def _spacing_of(grid: Grid) -> Spacing | None:
    """A fine grid holds a plain distance as a round ellipse, which other programs need not see."""
    spacing = grid.spacing_m
    if isinstance(spacing, Ellipse) and grid.is_fine and spacing == as_ellipse(spacing.minor):
        return spacing.minor
    return spacing
