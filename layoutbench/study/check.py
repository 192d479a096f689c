"""Testing a plugin or an entry against the contract, on small trials."""

from functools import partial
from pathlib import Path
from typing import Any

from layoutbench.catalog.algorithms import algorithm_definition, algorithm_names
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog, Section, read_toml
from layoutbench.catalog.problems import problem_definition
from layoutbench.errors import InputError
from layoutbench.plugins.registry import Plugin, load_file
from layoutbench.study.checks.algorithm import check_algorithm
from layoutbench.study.checks.findings import Finding, findings_of
from layoutbench.study.checks.problem import problem_verdicts, wake_verdicts
from layoutbench.study.spec import load_study


def check_file(path: Path) -> list[Finding]:
    """Check a .py plugin, or the TOML file of a problem, an algorithm or a study."""
    path = Path(path)
    if not path.is_file() or path.suffix not in (".py", ".toml"):
        raise InputError(f"{path}: there is no such plugin (.py) or entry (.toml)")
    catalog = Catalog.around(path)
    catalog.load_plugins(leave_out_broken=True)
    try:
        findings = (
            _check_plugins(path, catalog) if path.suffix == ".py" else _check_entry(path, catalog)
        )
    except InputError as error:
        return [Finding(path.name, "loading", False, str(error))]
    return [Finding(path.name, "loading", True), *findings]


def _trial_problem(plugin: Plugin, catalog: Catalog) -> ProblemDefinition:
    """The problem itself, or a small one that uses the plugin as a part."""
    table: dict[str, Any] = {"name": plugin.name}
    if plugin.kind == "model":
        table |= {"use": "hornsrev", "turbines": 6, "farm_model": plugin.name}
    elif plugin.kind != "problem":
        table |= {"use": "mosetti-b", plugin.kind: plugin.name}
    return problem_definition(table, catalog)


def _check_plugins(path: Path, catalog: Catalog) -> list[Finding]:
    plugins = load_file(path)
    if not plugins:
        raise InputError(
            'it registers nothing. Put @layoutbench.register_algorithm("NAME") above a function or'
            " class, or register_problem, register_objective, register_wake or register_model"
        )
    return [finding for plugin in plugins for finding in _check_plugin(plugin, catalog)]


def _check_plugin(plugin: Plugin, catalog: Catalog) -> list[Finding]:
    """A plugin that cannot even be tried fails by itself, and the others are still checked."""
    subject = f"{plugin.kind} {plugin.name}"
    try:
        if plugin.kind == "algorithm":
            return check_algorithm(algorithm_definition(plugin.name, catalog), catalog)
        trial = _trial_problem(plugin, catalog)
    except InputError as error:
        return [Finding(subject, "loading", False, str(error))]
    findings = findings_of(subject, partial(wake_verdicts, plugin)) if plugin.kind == "wake" else []
    if all(each.passed for each in findings):  # a problem would only repeat the fault
        findings += findings_of(subject, partial(problem_verdicts, trial))
    return findings


def _check_entry(path: Path, catalog: Catalog) -> list[Finding]:
    keys = read_toml(path)
    if keys.keys() & {"problems", "algorithms"}:
        load_study(path)
        return []
    is_algorithm = (
        bool(keys.keys() & {"implementation", "command"})
        or path.resolve().parent.name == "algorithms"
    )
    section: Section = (
        "algorithms" if is_algorithm or keys.get("use") in algorithm_names(catalog) else "problems"
    )
    family = [
        name for name, entry in catalog.entries(section).items() if entry.path == path.resolve()
    ]
    references: list[str | Path] = [*family[:3]] or [path]  # a family may have thousands of members
    findings = []
    for reference in references:
        if section == "algorithms":
            findings += check_algorithm(algorithm_definition(reference, catalog), catalog)
        else:
            definition = problem_definition(reference, catalog)
            findings += findings_of(
                f"problem {definition.name}", partial(problem_verdicts, definition)
            )
    return findings
