"""What each correction adds to the fingerprints of the runs that it changed, so that those go stale.

The marks and sentences here are hashed, so never edit one. To add a correction, add a line to the
function for what it concerns. That of a file reader needs no mark, since it changes a problem's
values; give it a reason in `study/old_stores.py`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from layoutbench.farm.layout import Fleet
from layoutbench.farm.rose import has_uneven_sectors
from layoutbench.farm.site import Site
from layoutbench.farm.wind import Wind
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.models.adapters.floris import FlorisModel
from layoutbench.models.adapters.pywake import PyWakeModel

if TYPE_CHECKING:
    from pymoo.core.problem import Problem

    from layoutbench.problems.base import LayoutProblem


def _that_apply(corrections: dict[str, bool]) -> list[str]:
    return [correction for correction, applies in corrections.items() if applies]


def correct_values(
    values: dict[str, Any], wind: Wind | None, site: Site | None, samples_weibull: bool
) -> None:
    """Add the marks of the built-in farm model's corrections to the values that a problem hashes."""
    if wind and "step_deg" in values and has_uneven_sectors(wind):
        values["uneven sectors"] = "fill the circle"  # the first release left gaps between them
    first_bin_ms = 0.5 if wind and wind.kind == "map" else 1  # such bins were once the only way
    if not samples_weibull or values.get("bin_ms") == first_bin_ms:
        values.pop("bin_ms", None)
    elif "bin_ms" not in values:
        values["speeds"] = "integrated"
    if site and site.grid and site.boundary and "fixed" not in values and not site.grid.is_fine:
        values["site"]["grid"].pop("spacing_m", None)  # it was not kept, as it decides nothing


def corrections_of_adapter(adapter: object, fleet: Fleet) -> list[str]:
    """Why PyWake's or FLORIS's model gives other figures than it first did."""
    if not isinstance(adapter, ModelAdapter):
        return []
    applies = {"its farm model now keeps its own hub height": _moved_hubs(adapter, fleet)}
    if isinstance(adapter, FlorisModel):
        applies |= {
            "FLORIS now reads its resource grid anew for each layout": adapter.has_resource_grid,
            "FLORIS now keeps its settings for wake mixing": "awc_modes" in adapter.operation,
            "FLORIS's power without wakes is now computed": adapter.keeps_powers_only,
        }
    if isinstance(adapter, PyWakeModel):
        applies |= {
            "PyWake's external farms now earn nothing": adapter.has_external_farms,
            "PyWake's power without wakes now has none of their turbulence": (
                adapter.power_feels_turbulence
            ),
        }
    return _that_apply(applies)


def _moved_hubs(adapter: ModelAdapter, fleet: Fleet) -> bool:
    """Whether it mattered that the first release put a model's rotor on the problem's tower."""
    moves_m = set()
    for name in {*fleet.choose, *fleet.fixed.types}:
        match = adapter.match(fleet, name)
        ours_m, theirs_m = match.ours.hub_height_m or 0.0, match.theirs.hub_height_m or 0.0
        moves_m.add(ours_m - theirs_m if match.is_on_another_tower else 0.0)
    return len(moves_m) > 1 or (any(moves_m) and adapter.feels_height)


def corrections_of_plugin(kind: str, calls: set[str]) -> list[str]:
    """What the digest of a plugin gains. `calls` holds the names of ours that its code calls."""
    evaluates = bool(calls & {"solve", "evaluate", "best", "audit", "get_problem"})
    return _that_apply({"its calls are counted": kind == "algorithm" and evaluates})


_MOVING = (":Relocate", ":SimulatedAnnealing", ":FengShen", ":TurbineSwarm")
_ROUNDING = (
    "moves under an objective that is a function now use the incremental evaluator, which"
    " rounds differently"
)
_TIES = "the box now settles ties, such as those between equal keys, by the run's seed"
_EMPTY_FARMS = "sampling and repair no longer give an empty farm"
WRAPPERS = "a wrapper of pymoo's around the problem is no longer skipped"
_FEW_CELLS = 30  # on more, half-full layouts are empty less than once in 10^9


def correction_of_pair(problem: "Problem", built_in: str, in_box: bool, calls_box: bool) -> str:
    """The corrections that concern only an algorithm's runs on one problem, as a sentence.

    `built_in` is the algorithm's implementation if that is ours, and otherwise empty.
    """
    from layoutbench.problems.base import LayoutProblem

    if not isinstance(problem, LayoutProblem):
        return ""
    applies = {
        _ROUNDING: _moves_round_anew(problem, built_in),
        _TIES: in_box or calls_box,
        _EMPTY_FARMS: not in_box and _met_empty_farms(problem),
        WRAPPERS: is_wrapped(problem),
    }
    return ", and ".join(_that_apply(applies))


def is_wrapped(problem: "Problem") -> bool:
    """Whether it is a layout problem inside a wrapper of pymoo's, which runs once skipped."""
    from layoutbench.problems.base import LayoutProblem, evaluating_modules

    modules = evaluating_modules(problem) if isinstance(problem, LayoutProblem) else []
    return bool(modules) and all(each.startswith("pymoo.") for each in modules)


def mark_of_correction(correction: str) -> str:
    """What `correction_of_pair` adds to the pair's fingerprint."""
    return "corrected" if correction == _ROUNDING else correction


def _moves_round_anew(problem: "LayoutProblem", implementation: str) -> bool:
    from layoutbench.objectives.base import Offer

    if not implementation.endswith(_MOVING) or problem.has_own_evaluation:
        return False
    return Offer.KERNEL not in problem.objectives[0].offers and problem.effort().move_ns is not None


def _met_empty_farms(problem: "LayoutProblem") -> bool:
    """Whether a grid's samples could be empty, or its objective draws a search to no turbines."""
    from layoutbench.problems.pymoo_rows import measure
    from layoutbench.spaces.grid import GridSpace

    space = problem.space
    if not isinstance(space, GridSpace) or space.turbines is not None:
        return False
    if space.any_density or space.most_turbines < space.usable or space.usable <= _FEW_CELLS:
        return True
    # The first row has one turbine, and each other row has a second one.
    cells = np.flatnonzero(space.allowed_cells)[np.linspace(0, space.usable - 1, 5).astype(int)]
    X = np.zeros((len(cells), space.n_var), dtype=bool)
    X[:, cells[0]] = X[np.arange(len(cells)), cells] = True
    F, violation = measure(problem, X)
    return bool(violation.any() or F[0, 0] <= F[1:, 0].min())
