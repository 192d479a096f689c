"""The defaults that a fingerprint leaves out, which are those of the first release.

A fingerprint holds every other default in use, so changing a default makes stored runs stale.
"""

from collections.abc import Mapping

from layoutbench.compatibility import first_name

# Stored runs rest on these values, so never edit a line.
_CHC = {"distance_weight": 1.0, "keep": 0.05, "from_best": False}
_GENETIC = {"pop_size": 100, "crossover": 0.9, "eta": 15.0}
_SUM = {"sum": "squares"}
_DEFAULTS: dict[str, Mapping[str, object]] = {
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


def changed_defaults(owner: str, defaults: Mapping[str, object]) -> dict[str, object]:
    """Those of the defaults in use that the first release did not have.

    `owner` is an implementation, "wake NAME", "objective NAME" or the name of a class of values.
    """
    first = _DEFAULTS.get(first_name(owner).removeprefix("layoutbench.algorithms."), {})
    return {key: value for key, value in defaults.items() if value != first.get(key)}
