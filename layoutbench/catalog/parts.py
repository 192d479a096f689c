"""The parts of a problem that an entry names: its wake model, objectives, farm model and class."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import StrictFloat

from layoutbench.catalog import point_parameters
from layoutbench.compatibility import is_reserved
from layoutbench.errors import InputError, unknown
from layoutbench.farm import wake as wakes
from layoutbench.objectives import builtin
from layoutbench.objectives.base import BuiltInObjective, Objective, Place, names_a_file
from layoutbench.objectives.function import FunctionObjective
from layoutbench.objectives.limits import Limit
from layoutbench.objectives.needs import OF_TYPES, OF_WIND
from layoutbench.objectives.sum import Sum
from layoutbench.plugins.options import check_texts
from layoutbench.plugins.registry import Kind, Plugin, plugins_of
from layoutbench.spec import Spec

WAKES: dict[str, type[Spec]] = {
    "jensen": wakes.Jensen,
    "gaussian": wakes.Gaussian,
    "bastankhah": wakes.Bastankhah,
    "turbopark": wakes.TurbOPark,
    "kusiak-song": wakes.KusiakSong,
    "none": wakes.NoWake,
}
_BUILT_IN_NAMES = {"wake": set(WAKES), "objective": set(builtin.NAMES)}
_WORDS = {"wake": "wake model", "model": "farm model"}
Part = type[Spec] | Plugin


def part_names(kind: Kind) -> set[str]:
    plugins, built_in = plugins_of(kind).keys(), _BUILT_IN_NAMES.get(kind, set())
    for name in plugins & built_in:
        if is_reserved(kind, name):
            raise InputError(
                f"a plugin registers the {kind} {name!r}, which is built in; rename it"
            )
    return plugins | built_in


def find_part(kind: Kind, name: object) -> Part:
    known = part_names(kind)
    if not isinstance(name, str) or name not in known:
        raise unknown(_WORDS.get(kind, kind), name, known)
    if plugin := plugins_of(kind).get(name):
        return plugin
    return WAKES[name] if kind == "wake" else builtin.objective_class(name)


def parameter_names(kind: Kind, name: object) -> set[str]:
    """The keys that a part takes. An unknown part takes none."""
    if str(name) not in part_names(kind):
        return set()
    part = find_part(kind, str(name))
    if isinstance(part, Plugin):
        return {each.name for each in part.parameters} - set(part.settings.get("needs", ()))
    return set(part.model_fields)


def built_in_class(table: Mapping[str, Any]) -> type[BuiltInObjective] | None:
    name = table.get("name")
    is_built_in = name in builtin.NAMES and name not in plugins_of("objective")
    return builtin.objective_class(str(name)) if is_built_in else None


def terms_of(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The tables of a sum's terms. There are none for another objective, or if they are malformed."""
    terms = table.get("terms")
    if not isinstance(terms, list | tuple) or built_in_class(table) is not Sum:
        return []
    return list(terms) if all(isinstance(term, dict) for term in terms) else []


def _without_weight(term: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in term.items() if key != "weight"}


def tables_within(tables: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The tables of some objectives, each followed by those of its terms if it is a sum."""
    found = []
    for table in tables:
        found += [dict(table), *tables_within(map(_without_weight, terms_of(table)))]
    return found


def with_each_changed(
    table: Mapping[str, Any], change: Callable[[dict[str, Any]], dict[str, Any]]
) -> dict[str, Any]:
    """An objective's table after `change`. In a sum it is applied to each term, less its weight."""
    terms = []
    for term in terms_of(table):
        weight = {key: value for key, value in term.items() if key == "weight"}
        terms.append(with_each_changed(_without_weight(term), change) | weight)
    return {**table, "terms": terms} if terms else change(dict(table))


def has_substations(table: Mapping[str, Any]) -> bool:
    """Whether an objective's table is that of a built-in one with the key `substations`."""
    kind = built_in_class(table)
    return kind is not None and "substations" in kind.model_fields


def with_files_located(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """An objective's table, with the files that it names looked for in `folder`."""

    def located(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {**value, "file": located(value["file"])}
        return str(folder.absolute() / value) if isinstance(value, str | Path) else value

    kind = built_in_class(table)
    keys = kind.file_keys if kind else point_parameters.file_keys(table)
    named = [key for key in keys if names_a_file(table.get(key))]
    return {**table, **{key: located(table[key]) for key in named}}


def with_files_read(table: Mapping[str, Any], place: Place) -> dict[str, Any]:
    """The table of an objective or a limit, with plain values in place of its files."""
    kind = built_in_class(table)
    if kind is None:
        return point_parameters.with_points_read(table, place)
    if not kind.file_keys:
        return dict(table)
    others = {key: value for key, value in table.items() if key in ("name", *_Bounds.model_fields)}
    own = {key: value for key, value in table.items() if key not in others}
    return others | kind.with_files_read(own, place)


def settings_in(table: Mapping[str, Any]) -> dict[str, Any]:
    """A part's table, less the key that names the part."""
    return {key: value for key, value in table.items() if key not in ("name", "model")}


def checked_parameters(plugin: Plugin, given: Mapping[str, Any]) -> dict[str, Any]:
    """Raises InputError for a key that the plugin's function does not take, or for stray text."""
    own = plugin.parameters
    check_texts(own, given, f"{plugin.kind} {plugin.name!r}")
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in own):
        names = [parameter.name for parameter in own]
        for key in given.keys() - set(names):
            raise InputError(f"{plugin.kind} {plugin.name!r}: {unknown('key', key, names)}")
    return dict(given)


def wake_of(table: Mapping[str, Any]) -> wakes.Wake:
    part, settings = find_part("wake", table.get("model")), settings_in(table)
    if not isinstance(part, Plugin):
        wake = part.parse(settings, "wake")
        assert isinstance(wake, wakes.Wake)
        return wake
    summing = {}
    if "sum" in settings and "sum" not in parameter_names("wake", part.name):
        summing["sum"] = settings.pop("sum")
    return wakes.WakeFunction(
        part.target,
        checked_parameters(part, settings),
        wakes.WakeSettings.parse(summing, "wake").sum,
        part.digest,
    )


def _check_given(objective: Plugin, given: Mapping[str, Any], is_compiled: bool) -> None:
    """Raises InputError if a parameter has neither a default nor a value, or a need has a value."""
    needs = objective.settings.get("needs", ())
    for need in given.keys() & set(needs):
        raise InputError(
            f"objective {objective.name!r}: `{need}` is one of its needs, which the problem gives,"
            " so it cannot be set. Give the parameter another name"
        )
    for number, each in enumerate(objective.parameters):
        is_named = each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        if is_named and each.default is each.empty and each.name not in (*given, *needs):
            hint = ""
            if number == 0 and not is_compiled:
                hint = ". For a function of (xy, power_kw), register it with compiled=True"
            elif is_compiled and each.name in OF_TYPES + OF_WIND:
                hint = f'. To get it from the problem, register it with needs=["{each.name}"]'
            raise InputError(
                f"objective {objective.name!r}: set `{each.name}` in its table, or give it a default"
                + hint
            )


def objective_of(table: Mapping[str, Any]) -> Objective:
    part, settings = find_part("objective", table.get("name")), settings_in(table)
    if isinstance(part, Plugin):
        parameters = point_parameters.with_arrays(checked_parameters(part, settings))
        keys = {**part.settings, "parameters": parameters}
        is_compiled = keys.pop("compiled", False)
        _check_given(part, settings, is_compiled)
        if not is_compiled:
            return FunctionObjective(part.target, part.name, **keys)
        from layoutbench.objectives.compiled_function import CompiledObjective

        return CompiledObjective(part.target, part.name, part.digest, **keys)
    settings |= {key: table[key] for key in part.model_fields if key in table}
    objective = part.parse(settings, "objective")
    assert isinstance(objective, BuiltInObjective)
    if isinstance(objective, Sum):
        return objective.of(objective_of(_without_weight(term)) for term in terms_of(table))
    return objective


class _Bounds(Spec):
    min: StrictFloat | None = None
    max: StrictFloat | None = None


def limit_of(table: Mapping[str, Any]) -> Limit:
    """From an objective's table that also holds `max`, `min` or both."""
    name = table.get("name")
    if name is None:
        raise InputError(
            'each limit needs the name of an objective, as { name = "cable", max = 9 }'
        )
    where, keys = f"the limit on {name}", dict(table)
    bounds = _Bounds.pop_from(keys, where)
    try:
        objective, most = objective_of(keys).as_upper_limit(bounds.max)
    except InputError as error:
        raise InputError(f"{where}: {str(error).removeprefix('objective: ')}") from None
    if bounds.min is None and most is None:
        raise InputError(f"{where} needs max or min")
    if bounds.min is not None and most is not None and bounds.min > most:
        raise InputError(f"{where}: min is {bounds.min:g}, above the max of {most:g}")
    return Limit(objective, bounds.min, most)
