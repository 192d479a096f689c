"""Where each algorithm began, for the methods paragraph. The start can decide a comparison."""

from layoutbench.compatibility import present_name
from layoutbench.farm.grid import Grid
from layoutbench.report.words.wording import grouped, listed
from layoutbench.study.records import AlgorithmInfo, ProblemInfo, Results, Run

_OURS = "layoutbench.algorithms."
_LAYOUTS, _VECTORS = "random layouts", "random vectors of the box"
_LATTICES, _BOTH = "random lattices", "random layouts, and from lattices where those apply"
_OWN = "what the plugin's own code chose"


def start_of(algorithm: AlgorithmInfo, run: Run) -> str:
    implementation = present_name(algorithm.definition.get("implementation", ""))
    if not implementation.startswith(_OURS) or algorithm.definition.get("command"):
        return _OWN
    if implementation.startswith(_OURS + "lattice."):
        return _LATTICES
    if implementation.startswith(_OURS + "relocate.") and algorithm.settings.get("lattices", True):
        return _BOTH
    return _VECTORS if run.encoding else _LAYOUTS


def _cap_on_grid(problem: ProblemInfo) -> int | None:
    """The most turbines, if that is fewer than the cells."""
    grid, most = problem.definition["site"]["grid"], problem.definition.get("max_turbines")
    return most if most and most < grid["rows"] * grid["columns"] else None


def _is_on_fine_grid(problem: ProblemInfo) -> bool:
    grid = problem.definition["site"].get("grid", {})
    return "spacing_m" in grid and Grid.parse(grid, problem.name).is_fine


def _random_layout(problem: ProblemInfo) -> str:
    """What `sample` draws."""
    if "site" not in problem.definition:
        return "is drawn evenly between the bounds of the variables"
    has_fixed_count = problem.definition.get("turbines") is not None
    fewest = problem.definition.get("min_turbines") or 1
    counts = f", with every count from {fewest} to the most as likely" * (not has_fixed_count)
    if "grid" not in problem.definition["site"]:
        return (
            f"has its turbines placed one by one, evenly over the land that is still free{counts}"
        )
    if _is_on_fine_grid(problem):
        return f"has its cells drawn one by one, evenly among those that keep the spacing{counts}"
    if has_fixed_count:
        return "has its cells drawn evenly"
    if fewest > 1:
        return "has a density that is drawn evenly from the lowest to the highest allowed"
    if len(problem.objectives) > 1 or _cap_on_grid(problem):
        return (
            "has a density that is drawn evenly from zero to the highest allowed, and at least one"
            " turbine"
        )
    return "has each cell built with probability one half"


def _random_vector(problem: ProblemInfo) -> str:
    """What a vector stands for that is drawn evenly from the box."""
    like_a_layout = "is distributed like a random layout"
    if "site" not in problem.definition:
        return like_a_layout
    has_fixed_count = problem.definition.get("turbines") is not None
    fewest = problem.definition.get("min_turbines")
    at_least = f", with at least {fewest} turbines" if fewest else ""
    if "grid" not in problem.definition["site"]:
        places = (
            "has its turbines drawn in the rectangle around the site and then repaired, which puts"
            " those outside on the edge"
        )
        if has_fixed_count:
            return places
        return f"{places}, and each one built with probability one half{at_least}"
    if _is_on_fine_grid(problem):
        if has_fixed_count:
            return (
                "is distributed like a random layout under the encoding keys, and under cells has turbines"
                " that are too close moved to the nearest open cell"
            )
        return (
            "has a random half of the cells built one by one, wherever the spacing and the most"
            f" turbines allowed permit{at_least}"
        )
    if has_fixed_count or not (len(problem.objectives) > 1 or _cap_on_grid(problem) or fewest):
        return like_a_layout
    cut = ", cut to the most turbines allowed" * bool(_cap_on_grid(problem))
    return f"has each cell built with probability one half{cut}{at_least}"


def _who_started_from_what(results: Results) -> str:
    algorithms = {info.name: info for info in results.study.algorithms}
    problems_of: dict[str, list[tuple[str, str]]] = {}
    for run in results.runs:
        if run.status == "ok":
            start = start_of(algorithms[run.algorithm], run)
            problems_of.setdefault(run.algorithm, []).append((start, run.problem))
    starts = []
    for name in filter(problems_of.__contains__, algorithms):
        own = grouped(problems_of[name])
        where = [f"{start} on {listed(problems, 5)}" for start, problems in own.items()]
        starts.append((", and from ".join(where if len(own) > 1 else own), name))
    clauses = [
        f"{listed(names, 100)} started from {start}" for start, names in grouped(starts).items()
    ]
    return f"In these runs, {'; '.join(clauses)}."


def start_sentences(results: Results) -> list[str]:
    """Which algorithm started from what, and how such starts are distributed on each problem."""
    with_runs = {run.problem for run in results.runs if run.status == "ok"}
    in_a_box = {run.problem for run in results.runs if run.encoding}
    draws = []
    for problem in results.study.problems:
        if problem.name in with_runs:
            draw = f"a random layout {_random_layout(problem)}"
            if problem.name in in_a_box:
                draw += f"; a random vector of the box {_random_vector(problem)}"
            draws.append((draw, problem.name))
    on_each = [f"On {listed(names, 5)}, {draw}." for draw, names in grouped(draws).items()]
    return [_who_started_from_what(results), *on_each]
