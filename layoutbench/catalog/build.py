"""From a definition to the objects that compute: its farm model and its pymoo Problem."""

import inspect
from collections.abc import Callable
from typing import Any

from pymoo.core.problem import Problem

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.parts import checked_parameters, find_part, settings_in
from layoutbench.errors import InputError
from layoutbench.farm.layout import Fleet
from layoutbench.farm.turbine import CtTable
from layoutbench.farm.wake import KusiakSong, Wake
from layoutbench.farm.wind import ResourceMap, Wind
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.models.base import FarmModel
from layoutbench.models.builtin import BuiltinModel
from layoutbench.models.cascade import CascadeModel, ConstantCtMapModel, MapModel
from layoutbench.models.constant_ct import PairwiseModel
from layoutbench.models.kusiak_song import KusiakSongModel
from layoutbench.models.outside import AdapterModel, OutsideModel
from layoutbench.plugins.registry import Kind, Plugin
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.continuous import ContinuousProblem
from layoutbench.problems.grid import GridProblem
from layoutbench.problems.subclasses import check_subclass
from layoutbench.spaces.base import LayoutSpace, space_of


def _plugin(kind: Kind, name: object) -> Plugin:
    plugin = find_part(kind, name)
    assert isinstance(plugin, Plugin)  # none of these kinds is built in
    return plugin


def _builtin_class(fleet: Fleet, wind: Wind, wake: Wake) -> type[BuiltinModel[Any]]:
    if isinstance(wake, KusiakSong):
        return KusiakSongModel
    has_ct_curve = any(isinstance(turbine.ct, CtTable) for turbine in fleet.turbines)
    if isinstance(wind, ResourceMap):
        return MapModel if has_ct_curve else ConstantCtMapModel
    return CascadeModel if has_ct_curve else PairwiseModel


def build_model(definition: ProblemDefinition) -> FarmModel:
    """The farm model of a definition. Its class is chosen here, and nowhere asked for again."""
    fleet = definition.fleet()
    if table := definition.farm_model:
        plugin = _plugin("model", table.get("name"))
        parameters = checked_parameters(plugin, settings_in(table))
        if isinstance(plugin.target, ModelAdapter):
            return AdapterModel(fleet, plugin.name, plugin.target, parameters)
        return OutsideModel(fleet, plugin.name, plugin.target, parameters)
    wind, wake = definition.wind, definition.wake_model()
    assert wind is not None
    settings = definition.step_deg, definition.shear, definition.own_winds, definition.bin_ms
    return _builtin_class(fleet, wind, wake)(fleet, wind, wake, *settings)


def _construct(definition: ProblemDefinition) -> Problem:
    plugin = _plugin("problem", definition.plugin) if definition.plugin else None
    site = definition.site
    if site is None:
        assert plugin is not None
        problem = plugin.target(**checked_parameters(plugin, settings_in(definition.options)))
        if not isinstance(problem, Problem):
            raise InputError(f"the plugin must give a pymoo Problem, not {type(problem).__name__}")
        return problem
    base = GridProblem if site.grid else ContinuousProblem
    kind = plugin.target if plugin else base
    if not (inspect.isclass(kind) and issubclass(kind, base)):
        raise InputError(
            f"a plugin that uses this entry must be a subclass of layoutbench.{base.__name__}"
        )
    model, objectives = build_model(definition), definition.objectives()
    construct: Callable[..., Problem] = kind
    if site.grid:
        return construct(model, site.grid, objectives, definition.turbines)
    return construct(model, site.boundary, objectives, definition.turbines, site.spacing_m)


def build_problem(definition: ProblemDefinition) -> Problem:
    """Raises InputError, which names the problem, if it cannot be built."""
    try:
        problem = _construct(definition)
        if definition.limits:
            problem.impose_limits(definition.objective_limits())
        if definition.plugin and isinstance(problem, LayoutProblem):
            check_subclass(problem)
        if isinstance(getattr(problem, "space", None), LayoutSpace):
            space_of(problem)  # it refuses bounds that a subclass has narrowed
        if scaling := definition.scaling:
            if len(scaling.best) != problem.n_obj:
                raise InputError(f"scaling must have {problem.n_obj} values, one an objective")
            problem.scaling = scaling.best, scaling.worst
    except InputError as error:
        raise InputError(f"problem {definition.name!r}: {error}") from None
    problem.definition = definition
    return problem
