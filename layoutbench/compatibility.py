"""The names that programs written for earlier releases rely on."""

import re
from collections.abc import Mapping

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

# A plugin that has a parameter of one of these names keeps it, since these became keys later.
YIELDING_KEYS = {
    "types",
    "choose",
    "fixed",
    "max_turbines",
    "min_turbines",
    "farm_model",
    "limits",
    "suite",
}
YIELDING_ALGORITHM_KEYS = {"box", "command", "revised", "timeout", "vary"}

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
