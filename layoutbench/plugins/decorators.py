"""The decorators that register users' algorithms, problems, objectives, wakes and farm models.

Each returns its function or class unchanged. Each raises InputError if the name is not allowed, or
if another file has registered it.
"""

import copy
import inspect
import uuid
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from layoutbench.errors import InputError, errors_about
from layoutbench.objectives.needs import check_arguments, checked_names
from layoutbench.plugins.registry import Kind, Plugin, register
from layoutbench.spec import check_name

Target = TypeVar("Target", bound=Callable[..., Any])


def copies_of(algorithm: object) -> Callable[[object], object]:
    """A factory that gives each run a fresh copy of a pymoo Algorithm."""
    return lambda problem: copy.deepcopy(algorithm)


def check_is_pymoo(algorithm: object, where: str) -> None:
    """Raise InputError, with what to write, unless it is a pymoo Algorithm or the class of one."""
    if hasattr(algorithm, "setup") and hasattr(algorithm, "has_next"):
        return
    if algorithm is None:
        raise InputError(f"{where}: None is no pymoo Algorithm. Is a `return` missing?")
    name = (algorithm if inspect.isclass(algorithm) else type(algorithm)).__name__
    raise InputError(
        f"{where}: {name} is no pymoo Algorithm, so layoutbench cannot tell how to run it. Register"
        " a function that does, such as:\n\n"
        '    @layoutbench.register_algorithm("NAME", box=True)\n'
        "    def search(problem, rng):\n"
        f"        optimizer = {name}(seed=int(rng.integers(2**32)))\n"
        "        optimizer.minimize(problem, problem.xl, problem.xu)\n\n"
        "Change its last two lines to fit the class. problem(x) gives the value of x, and lower is"
        " better"
    )


def _decorator(kind: Kind, name: str, **settings: Any) -> Callable[[Target], Target]:
    if not isinstance(name, str):
        raise InputError(f'register_{kind} needs a name: @layoutbench.register_{kind}("my-{kind}")')
    check_name(name)

    def add(target: Target) -> Target:
        is_object = not callable(target) and type(target).__module__ != "builtins"
        if kind == "algorithm" and is_object:
            check_is_pymoo(target, f"algorithm {name!r}")
            register(kind, name, copies_of(target), settings | {"factory": True})
            return target
        if kind == "algorithm" and inspect.isclass(target) and not settings["factory"]:
            check_is_pymoo(target, f"algorithm {name!r}")
        register(kind, name, target, settings)
        return target

    return add


def register_algorithm(
    name: str,
    *,
    binary: bool = True,
    fixed_count: bool | None = None,
    continuous: bool = True,
    constraints: bool = True,
    single_objective: bool = True,
    multi_objective: bool | None = None,
    needs_gradient: bool = False,
    factory: bool = False,
    turbine_types: bool | None = None,
    free_count: bool | None = None,
    box: bool = False,
    title: str | None = None,
    references: Sequence[str] = (),
) -> Callable[[Target], Target]:
    """Register a `function(problem, rng, **options)`, or a pymoo Algorithm or its class.

    An algorithm is taken to solve every problem, unless a flag says otherwise.

    Args:
        name: What entries and commands call it.
        binary: Whether it solves a grid with a free count.
        fixed_count: Whether it solves a grid with a fixed count. By default it is as `binary`.
        continuous: Whether it solves problems off the grid.
        constraints: Whether it solves problems that have constraints.
        single_objective: Whether it solves problems with one objective.
        multi_objective: Whether it solves problems with several.
        needs_gradient: Whether it needs `problem.value_and_gradient`.
        factory: Whether it is a `function(problem, **options)` that returns a pymoo Algorithm.
        turbine_types: Whether it solves problems in which the type of each turbine is chosen.
        free_count: Whether it solves a free count off the grid. If this or `turbine_types` is
            given as true, `layoutbench check` tries that kind of problem too.
        box: Whether it sees every problem as real numbers in a box, with no constraints. It may
            then call `problem(x)`.
        title: What tables and figures call it, in place of its name.
        references: Works to cite for it, each as text or as a key of the catalogue's list.

    Returns:
        A decorator.

    Raises:
        InputError: If the name is not allowed, or another file has registered it. The decorator
            raises it for a class or an object that is no pymoo Algorithm.

    Example::

        @lb.register_algorithm("blind")
        def blind(problem, rng, batch=100):
            while True:
                problem.evaluate(problem.sample(batch, rng))
    """
    supports = {
        "binary": binary,
        "fixed_count": binary if fixed_count is None else fixed_count,
        "continuous": continuous,
        "constraints": constraints,
        "single_objective": single_objective,
        "multi_objective": multi_objective is None or multi_objective,
        "needs_gradient": needs_gradient,
    }
    stated = {"turbine_types": turbine_types, "free_count": free_count}
    supports |= {key: value for key, value in stated.items() if value is not None}
    later = {
        "box": box,
        "presumes_objectives": box and multi_objective is None and single_objective,
        "title": title,
        "references": (references,) if isinstance(references, str) else tuple(references),
    }
    given = {key: value for key, value in later.items() if value}
    return _decorator("algorithm", name, supports=supports, factory=factory, **given)


def unregistered_algorithm(algorithm: Any) -> Plugin:
    """A plugin for a function, a class or a pymoo Algorithm that was given in place of a name."""
    is_instance = not callable(algorithm) and hasattr(algorithm, "setup")
    if not (is_instance or callable(algorithm)):
        raise InputError(
            f"algorithm must be a name, a path, a function or a pymoo Algorithm, not {algorithm!r}"
        )
    supports = dict.fromkeys(("binary", "fixed_count", "continuous", "multi_objective"), True)
    settings = {"supports": supports, "factory": is_instance}
    target = copies_of(algorithm) if is_instance else algorithm
    return Plugin("algorithm", f"unregistered-{uuid.uuid4().hex}", target, settings)


def register_problem(name: str, *, use: str | None = None) -> Callable[[Target], Target]:
    """Register a pymoo Problem subclass, or a function that returns a problem.

    Args:
        name: What entries and commands call it.
        use: A catalogue entry. With it, the class must be a subclass of GridProblem or
            ContinuousProblem, and is built on that entry's farm, site and objective.

    Returns:
        A decorator.

    Raises:
        InputError: If the name is not allowed, or another file has registered it.
    """
    return _decorator("problem", name, use=use)


def register_objective(
    name: str,
    *,
    maximize: bool = True,
    unit: str = "",
    compiled: bool = False,
    needs: Sequence[str] = (),
    title: str | None = None,
) -> Callable[[Target], Target]:
    """Register a `function(farms, **parameters)` that returns one value a farm.

    `farms` has `power_kw`, `aep_mwh`, `free_kw`, `turbines`, `xy` and `layouts`, each with one
    element a farm.

    Args:
        name: What the key `objective` calls it.
        maximize: Whether higher is better.
        unit: The unit of its values, for tables and figures.
        compiled: Whether numba compiles it, so that it is as fast in moves as a built-in one. It is
            then a `function(xy, power_kw, **parameters)` that returns the value of one farm. It
            gets our turbines' coordinates, (turbines, 2), and their mean powers, in any order.
        needs: What else it reads. `rated_kw`, `diameter_m`, `hub_height_m` and `cost` have a value
            for each turbine. `directions_deg`, `frequency` and `direction_kw` have one for each
            wind direction, and the last sums to the farm's mean power. A compiled function gets
            them as arguments of those names, and a Python one on `farms`.
        title: What results, tables and figures call it, in place of its name.

    Returns:
        A decorator.

    Raises:
        InputError: If the name is not allowed, or another file has registered it. Also if a
            need is unknown, or the function's arguments do not fit its needs.

    Example::

        @lb.register_objective("margin", unit="EUR")
        def margin(farms, eur_per_mwh=60.0):
            return eur_per_mwh * farms.aep_mwh - 150_000 * farms.turbines

        @lb.register_objective("weakest", unit="kW", compiled=True)
        def weakest(xy, power_kw):
            return power_kw.min()
    """
    with errors_about(f"objective {name!r}"):
        named_needs = checked_names(needs)
        if not isinstance(title, str | None):
            raise InputError(f"title must be text, not {title!r}")
    later = {"compiled": bool(compiled), "needs": named_needs, "title": title}
    given = {key: value for key, value in later.items() if value}
    add = _decorator("objective", name, maximize=maximize, unit=unit, **given)

    def check_and_add(target: Target) -> Target:
        if named_needs and callable(target):
            with errors_about(f"objective {name!r}"):
                check_arguments(target, named_needs, compiled)
        return add(target)

    return check_and_add


def register_wake(name: str) -> Callable[[Target], Target]:
    """Register a `function(downwind_m, crosswind_m, ct, diameter_m, **parameters)`.

    It returns the share of the free speed that one turbine takes at that point, from 0 to 1. numba
    compiles it, so it may use arithmetic, `math`, and NumPy on numbers.

    Args:
        name: What the key `wake.model` calls it.

    Returns:
        A decorator.

    Raises:
        InputError: If the name is not allowed, or another file has registered it.
    """
    return _decorator("wake", name)


def register_model(name: str) -> Callable[[Target], Target]:
    """Register a whole farm model: a `function(layout, **parameters)`.

    It returns each turbine's mean kW. `layout` has `xy`, `types`, `diameter_m`, `hub_height_m` and
    `counted`, each with one element a turbine. The fixed turbines are among them, after the new
    ones. A turbine's power without wakes is what the function gives for a layout of that turbine
    alone.

    Args:
        name: What the key `farm_model` calls it.

    Returns:
        A decorator.

    Raises:
        InputError: If the name is not allowed, or another file has registered it.

    Example::

        @lb.register_model("windier-east")
        def windier_east(layout, kw_per_km=20.0):
            return 900 + kw_per_km * layout.xy[:, 0] / 1000
    """
    return _decorator("model", name)
