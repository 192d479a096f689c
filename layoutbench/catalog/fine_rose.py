"""Energy on a 1 degree version of a problem's rose, which shows overfitting to a coarse one."""

from layoutbench.catalog.build import build_model
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.farm.constants import as_mwh
from layoutbench.farm.layout import Layout
from layoutbench.farm.rose import rose_of
from layoutbench.models.base import FarmModel

METHOD = (
    "Each sector's frequency is spread evenly over the whole degrees that lie in it, each with that"
    " sector's wind speeds; a degree on a border goes to the clockwise sector. The turbine and the"
    " wake model stay as they are."
)
_LAST_MODEL: dict[str, FarmModel] = {}


def coarse_directions(definition: ProblemDefinition) -> int | None:
    """How many directions the problem's rose has, if that is coarser than 1 degree.

    None on a grid, for an outside farm model, and where fewer than four directions make no rose.
    """
    site, wind = definition.site, definition.wind
    if site is None or site.grid or wind is None:
        return None
    own, fine = (
        len(rose_of(wind, step_deg).directions_deg) for step_deg in (definition.step_deg, 1.0)
    )
    return own if own < fine else None


def _fine_model(definition: ProblemDefinition) -> FarmModel:
    """The model on the fine rose. The last one is cached, since each run of a study needs it."""
    key = definition.fingerprint
    if (model := _LAST_MODEL.get(key)) is None:
        _LAST_MODEL.clear()
        model = _LAST_MODEL[key] = build_model(definition.changed(step_deg=1.0))
    return model


def fine_energy_mwh(definition: object, layout: Layout) -> float | None:
    """The annual energy of our turbines on the fine rose.

    None unless the problem's own is coarse.
    """
    if not (
        isinstance(definition, ProblemDefinition) and layout.new and coarse_directions(definition)
    ):
        return None
    return as_mwh(float(_fine_model(definition).turbine_power_kw(layout)[layout.counted].sum()))
