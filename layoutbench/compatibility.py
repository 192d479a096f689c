"""All that exists only so that the programs and the stored runs of earlier releases still count.

No other module knows that there was an earlier release. A fingerprint is that of the first release
unless something here adds to it, or it rounds a number.
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.layout import Fleet
from layoutbench.farm.rose import has_uneven_sectors
from layoutbench.farm.turbine import CtTable
from layoutbench.farm.wind import Wind
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.models.adapters.floris import FlorisModel
from layoutbench.models.adapters.pywake import PyWakeModel

if TYPE_CHECKING:
    from pymoo.core.problem import Problem

    from layoutbench.problems.base import LayoutProblem

# A user may not take one of these built-in names. Any later built-in name gives way to a user's
# own, since a program that was written before it existed must keep working.
_RESERVED = {
    "wake": "jensen|gaussian|bastankhah|none",
    "objective": "cost-per-power|power|energy|efficiency|profit|cost",
    "problem": (
        r"mosetti-[abc]|(mosetti|bilbao)-[ab]-pareto|bilbao-[ab]|celik(-wakes)?|giacomolli|hornsrev"
        r"|iea37-(16|36|64|cs3|cs4)|ju-d[123]-n(15|20|25)-l(\d|1[012])"
    ),
    "algorithm": (
        "bpso(-tvac)?|chc(-eshelman)?|cmaes|de|deap-(ga|nsga2)|feng-shen|ga|mochc|nsga[23]|(pymoo-)?pso"
        "|qpso(-partial)?|random|relocate|sa|slsqp|smsemoa|spea2|turbine-swarm"
    ),
    "study": "bilbao|celik|families|giacomolli|iea37|ju|pareto|quickstart|rahmani",
}

# A plugin may have had a parameter of one of these names before it was a key. The plugin then keeps
# it.
YIELDING_KEYS = {"types", "choose", "fixed", "max_turbines", "farm_model", "limits", "suite"}

# A fingerprint rounds a plugin's parameters of these names as coordinates. All others count exactly.
ROUNDED_PARAMETERS = ("substations", "receptors")

# Where the modules that an entry's `implementation` may name have gone. Fingerprints keep the old
# names.
_MOVED = {
    f"layoutbench.algorithms.{old}": f"layoutbench.algorithms.{new}"
    for old, new in {
        "annealing": "papers.annealing",
        "blind": "papers.random_search",
        "chc": "papers.chc",
        "cmaes": "libraries.cmaes",
        "deap_algorithms": "libraries.deap_algorithms",
        "feng_shen": "papers.feng_shen",
        "presets": "libraries.pymoo_presets",
        "relocate": "relocate.search",
        "slsqp": "libraries.slsqp",
        "swarms": "papers.swarms",
        "turbine_swarm": "papers.turbine_swarm",
    }.items()
}
_FIRST_NAMES = {new: old for old, new in _MOVED.items()}

# The defaults of that release, which its fingerprints left out. A fingerprint holds every default
# that is not in this table, so changing a default makes stored runs stale. Never edit a line here.
_CHC = {"distance_weight": 1.0, "keep": 0.05, "from_best": False}
_GENETIC = {"pop_size": 100, "crossover": 0.9, "eta": 15.0}
_SUM = {"sum": "squares"}
_DEFAULTS: dict[str, Mapping[str, Any]] = {
    "annealing:SimulatedAnnealing": {"temperature": 100.0, "decay": 0.99, "flip": 0.003},
    "chc:CHC": _CHC | {"pop_size": 128, "threshold": 0.25, "restart_below": 0, "flip": 0.5},
    "chc:MOCHC": _CHC | {"pop_size": 100, "threshold": 0.1, "restart_below": -2, "flip": 0.35},
    "cmaes:CMAES": {"sigma": 0.05, "repair_weight": 0.01},
    "deap_algorithms:DeapIslandGA": {
        "crossover": 0.9,
        "mutation": 0.5,
        "islands": 20,
        "island_size": 30,
    }
    | {"migrate_every": 2, "migrants": 2},
    "deap_algorithms:DeapNSGA2": {"crossover": 0.9, "mutation": 1.0, "pop_size": 100},
    **{f"presets:{name}": _GENETIC for name in ("ga", "nsga2", "nsga3", "smsemoa", "spea2")},
    "presets:de": {"pop_size": 20, "variant": "DE/rand/1/bin", "F": 0.5, "CR": 0.05},
    "presets:pso": {"pop_size": 25},
    "relocate:Relocate": {"lattices": True},
    "slsqp:SLSQP": {"iterations": 200},
    "swarms:BinaryPSO": {"pop_size": 100, "inertia": 1.0, "c1": 2.0, "c2": 2.0, "v_max": 4.0},
    "swarms:PSO": {
        "pop_size": 50,
        "inertia": 0.9,
        "inertia_end": 0.4,
        "c1": 2.0,
        "c2": 2.0,
        "v_max": 0.2,
    },
    "swarms:QPSO": {"pop_size": 50, "alpha": 1.0, "alpha_end": 0.5, "share": 1.0},
    "turbine_swarm:TurbineSwarm": {"inertia": 0.4, "c1": 2.0, "c2": 2.0},
    "wake jensen": _SUM | {"k": 0.075, "radius": "rotor", "overlap": "deficit"},
    "wake gaussian": _SUM | {"k": 0.0324555},
    "wake bastankhah": _SUM | {"k": 0.0324555, "ceps": 0.2},
    "wake none": _SUM,
    "objective profit": {"eur_per_kwh": 0.1, "years": 4.0, "turbine_eur": 730_000.0},
    "ProblemDefinition": {
        "step_deg": 0.0,
        "wake": {"model": "jensen"},
        "objective": [{"name": "energy"}],
    },
    "Turbine": {"cost": 1.0},
    "CubicPower": {"cut_in_ms": 0.0, "cut_out_ms": 1000.0},
    "Circle": {"x": 0.0, "y": 0.0},
    "Grid": {"origin": (0.0, 0.0)},
}


def is_reserved(kind: str, name: str) -> bool:
    """Whether a built-in name may not be taken by a user's entry or plugin."""
    return bool(re.fullmatch(_RESERVED.get(kind, ""), name))


def _renamed(implementation: str, modules: Mapping[str, str]) -> str:
    module, colon, attribute = implementation.partition(":")
    return modules.get(module, module) + colon + attribute


def present_name(implementation: str) -> str:
    """`module:attribute`, with the module where it is now."""
    return _renamed(implementation, _MOVED)


def first_name(implementation: str) -> str:
    """`module:attribute`, with the module as it was first called."""
    return _renamed(implementation, _FIRST_NAMES)


def changed_defaults(owner: str, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the defaults in use that the first release did not have.

    `owner` is an implementation, "wake NAME", "objective NAME" or the name of a class of values.
    """
    first = _DEFAULTS.get(first_name(owner).removeprefix("layoutbench.algorithms."), {})
    return {key: value for key, value in defaults.items() if value != first.get(key)}


# Corrections. Each adds to the fingerprints of what it changed, so that only those runs go stale.


_SPEEDS = (
    "a Weibull wind is now integrated in a way that does not depend on how bins of speed meet the"
    " power curve"
)


def corrected_values(definition: Any, values: dict[str, Any]) -> dict[str, Any]:
    """A ProblemDefinition's values, as its fingerprint takes them."""
    wind, site = definition.wind, definition.site
    if wind and definition.step_deg and has_uneven_sectors(wind):
        values["uneven sectors"] = "fill the circle"  # the first release left gaps between them
    if not _samples_weibull(definition) or definition.bin_ms == (0.5 if wind.kind == "map" else 1):
        values.pop("bin_ms", None)  # such bins were once the only way
    elif not definition.bin_ms:
        values["speeds"] = "integrated"
    if site and site.grid and site.boundary and not definition.fixed:
        values["site"]["grid"].pop("spacing_m", None)  # it was not kept, as it decides nothing
    return values


def _samples_weibull(definition: Any) -> bool:
    wind = definition.wind
    if wind is None or wind.kind == "table" or definition.site is None:
        return False
    has_ct_curve = any(isinstance(each.ct, CtTable) for each in definition.fleet().turbines)
    return has_ct_curve or (wind.kind == "map" and definition.site.grid is None)


def corrections_of_adapter(definition: Any) -> list[str]:
    """Why PyWake's or FLORIS's model gives other figures for a ProblemDefinition than it first did.

    These sentences are part of its fingerprint, so never edit one.
    """
    if not (definition.farm_model and definition.site):
        return []
    adapter = next(each.target for each in definition.plugins() if each.kind == "model")
    if not isinstance(adapter, ModelAdapter):
        return []
    applies = {
        "its farm model now keeps its own hub height": _moved_hubs(adapter, definition.fleet())
    }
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
    return [correction for correction, holds in applies.items() if holds]


def _moved_hubs(adapter: ModelAdapter, fleet: Fleet) -> bool:
    """Whether it mattered that the first release put a model's rotor on the problem's tower."""
    moves_m = set()
    for name in {*fleet.choose, *fleet.fixed.types}:
        match = adapter.match(fleet, name)
        ours_m, theirs_m = match.ours.hub_height_m or 0.0, match.theirs.hub_height_m or 0.0
        moves_m.add(ours_m - theirs_m if match.is_on_another_tower else 0.0)
    return len(moves_m) > 1 or (any(moves_m) and adapter.feels_height)


def hashes_every_digit(format_version: int) -> bool:
    """Whether the problems of a study in this format have unrounded fingerprints."""
    return format_version < 3


def unrounded_fingerprint(definition: Any) -> str:
    """A ProblemDefinition's fingerprint in the first two releases, which hashed every digit."""
    values = definition.deciding_values()
    return definition.fingerprint_with(values, corrections_of_adapter(definition))


def ways_of_hashing(definition: Any) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """A ProblemDefinition's values and corrections: as they are now, and as each release had them."""
    values, corrections = definition.deciding_values(), corrections_of_adapter(definition)
    yield values, corrections
    for marks in (["speeds"], ["speeds", "uneven sectors"]):
        earlier = {key: value for key, value in values.items() if key not in marks}
        if corrections or len(earlier) < len(values):
            values, corrections = earlier, []
            yield values, corrections


def is_same_fit(key: str, ours: float, stored: float) -> bool:
    """Whether a stored Weibull parameter is ours, as the first two releases fitted it.

    They found only about seven of its digits. A number with few digits was written by hand.
    """
    is_fitted = key in ("scale_ms", "shape") and round(stored, 9) != stored
    return is_fitted and math.isclose(ours, stored, rel_tol=1e-6)


# A program's text was hashed with the ends of its lines: those that it has here (None), or Windows's.
EARLIER_LINE_ENDS = (None, b"\r\n")


def reasons_of_problem(old: Any, old_fingerprint: str, new: Any) -> list[str]:
    """The corrections that tell a stored ProblemDefinition from the same entry's as it is now."""
    reasons = []
    with suppress(InputError):  # its plugins may be gone
        is_current = old_fingerprint in (old.fingerprint, unrounded_fingerprint(old))
        if _samples_weibull(new) and not new.bin_ms and not is_current:
            reasons.append(_SPEEDS)
        if old.farm_model and old.fingerprint_with(old.deciding_values(), []) == old_fingerprint:
            reasons += corrections_of_adapter(old)
    if new.own_winds and not old.own_winds and old.types.keys() == new.types.keys():
        reasons.append("each type now takes the wind at its own hub")
    crs = [each.site and each.site.boundary and each.site.boundary.crs for each in (old, new)]
    if old.wind and new.wind and crs[0] and crs[0] == crs[1] and _is_turned(old.wind, new.wind):
        reasons.append("the wind is turned to true north in the site's coordinate system")
    return reasons


def _is_turned(old: Wind, new: Wind) -> bool:
    if old.frequency.shape != new.frequency.shape:
        return False
    if not np.allclose(old.frequency, new.frequency, rtol=0, atol=1e-13):
        return False
    turns_deg = (new.directions_deg - old.directions_deg + 180) % 360 - 180
    return bool(turns_deg.any() and np.ptp(turns_deg) < 1e-9)


def corrections_of_plugin(kind: str, calls: set[str]) -> list[str]:
    """What a plugin's digest gains, if any of its code calls `solve` or the like."""
    if kind == "algorithm" and calls & {"solve", "evaluate", "best", "audit", "get_problem"}:
        return ["its calls are counted"]  # the first release had them free
    return []


_MOVING = (":Relocate", ":SimulatedAnnealing", ":FengShen", ":TurbineSwarm")


# These sentences are part of fingerprints, so never edit one.
_ROUNDING = (
    "moves under an objective that is a function now use the incremental evaluator, which"
    " rounds differently"
)
_TIES = "the box now settles ties, such as those between equal keys, by the run's seed"
_EMPTY_FARMS = "sampling and repair no longer give an empty farm"
_FEW_CELLS = 30  # on more, half-full layouts are empty less than once in 10^9


def correction_of_pair(problem: "Problem", algorithm: Any) -> str | None:
    """Why an AlgorithmDefinition's runs on a problem may differ from earlier releases', or None.

    It concerns the pair alone: neither the problem nor the algorithm has changed.
    """
    from layoutbench.problems.base import LayoutProblem

    if not isinstance(problem, LayoutProblem):
        return None
    in_box = algorithm.uses_box(problem)
    applies = {
        _ROUNDING: algorithm.is_built_in and _moves_round_anew(problem, algorithm.implementation),
        _TIES: in_box or any("box" in plugin.calls for plugin in algorithm.plugins()),
        _EMPTY_FARMS: not in_box and _met_empty_farms(problem),
    }
    return ", and ".join(reason for reason, holds in applies.items() if holds) or None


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
