"""Results as text or JSON. Users' text is printed as it is, never as markup."""

import json
import shutil
import textwrap
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from layoutbench.api.results import Answer
    from layoutbench.problems.assessment import Assessment

_LONG_FRONT, _POINTS_SHOWN = 100, 20


def emit(value: Any, as_json: bool, as_text: Callable[[Any], None]) -> None:
    if as_json:
        print(json.dumps(value, allow_nan=False))
    else:
        as_text(value)


def paragraph(text: str, first: str = "", rest: str | None = None) -> None:
    width = max(60, min(shutil.get_terminal_size((100, 24)).columns, 120))
    indent = " " * len(first) if rest is None else rest
    print(
        textwrap.fill(
            text,
            width,
            initial_indent=first,
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        or first
    )


def brief(value: Any) -> str:
    """A value on one line, with long lists cut."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_nested(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        shown = value if len(value) <= 12 else value[:3]
        return (
            "["
            + ", ".join(map(_nested, shown))
            + ("]" if shown is value else f", ... {len(value)} in all]")
        )
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "not known"}[value]
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _nested(value: Any) -> str:
    return f"({brief(value)})" if isinstance(value, Mapping) else brief(value)


def facts(values: Mapping[str, Any]) -> None:
    width = max(map(len, values), default=0) + 2
    for key, value in values.items():
        paragraph(brief(value), key.ljust(width))


def _amount(value: float, unit: str) -> str:
    return f"{value:,.12g} {unit}".strip()


def answer(found: "Answer", as_json: bool) -> None:
    emit(found.to_dict(), as_json, lambda result: _print_answer(found, result))


def _print_front(found: "Answer") -> None:
    """Of a long front it prints the ends, the knee and some points between."""
    from layoutbench.analysis.pareto import ends_and_knee

    points, values = len(found.layouts), found.values
    roles = ends_and_knee(found.measures, values) if points > 1 else {}
    every = 1 if points <= _LONG_FRONT else points // _POINTS_SHOWN
    rows = sorted({*range(0, points, every), *roles})
    names = "".join(f"{f'{each.label} {each.unit}':>24}" for each in found.measures)
    print(f"turbines{names}   point")
    for row in rows:
        figures = "".join(f"{value:24,.4f}" for value in values[row])
        print(f"{found.layouts[row].turbines:8}{figures}{row + 1:8}  {roles.get(row, '')}".rstrip())
    if len(rows) < points:
        print(f"These are {len(rows)} of {points:,} points. --out FILE.csv or --json gives all.")


def _turbine_lines(layout: "Assessment") -> dict[str, Any]:
    lines: dict[str, Any] = {"turbines": layout.turbines}
    if layout.turbine_types:
        lines["types"] = ", ".join(
            f"{count} {name}" for name, count in Counter(layout.turbine_types).items()
        )
    counted = layout.layout.fleet.fixed.counted
    kinds = {"of ours": int(counted.sum()), "of neighbours": int((~counted).sum())}
    if len(counted):
        lines["fixed turbines"] = ", ".join(
            f"{count} {whose}" for whose, count in kinds.items() if count
        )
    return lines


def _layout_lines(found: "Answer", result: dict[str, Any]) -> dict[str, Any]:
    layout, problem = found.layouts[0], found.on.problem
    whose = ", by the farm model alone" if layout.caveat else ""
    lines = _turbine_lines(layout)
    lines["power"] = f"{layout.power_kw:,.3f} kW{whose}"
    lines["annual energy"] = f"{layout.aep_mwh:,.3f} MWh{whose}"
    if layout.fixed_aep_mwh is not None:
        lines["of it from fixed"] = f"{layout.fixed_aep_mwh:,.3f} MWh"
    lines["efficiency"] = f"{layout.efficiency:.6%}{whose}"
    if "aep_1deg_mwh" in result:
        lines["on a 1° rose"] = f"{result['aep_1deg_mwh']:,.3f} MWh{whose}"
    values = layout.objective if isinstance(layout.objective, list) else [layout.objective]
    for number, (objective, value) in enumerate(
        zip(problem.objectives, values if layout.turbines else [], strict=False)
    ):
        label = f"objective {number + 1}" if len(values) > 1 else "objective"
        lines.setdefault(
            label if layout.caveat else objective.label, _amount(value, objective.unit)
        )
    summands = next((each.summands for each in layout.terms if each.summands), [])
    terms = zip(summands, layout.term_values or [], strict=False)
    for number, ((weight, term), value) in enumerate(terms, 1):
        lines[f"term {number}"] = (
            f"{term.label} is {_amount(value, term.unit)}, times {weight:,.12g}"
        )
    if layout.receptors:
        level_db = max(row["level_db"] for row in layout.receptors)
        lines["loudest receptor"] = f"{layout.loudest_receptor}, with {level_db:.6g} dB(A)"
    return lines | _feasibility_lines(found)


def _feasibility_lines(found: "Answer") -> dict[str, Any]:
    layout, lines = found.layouts[0], {}
    limits = zip(found.on.problem.farm_scorer.limits, layout.limit_values or [], strict=False)
    for number, (limit, value) in enumerate(limits, 1):
        lines[f"limit {number}"] = limit.in_words(value, layout.layout)
    lines["feasible"] = "yes" if layout.feasible else "no: " + "; ".join(layout.violations)
    return lines


def _print_grid(found: "Answer") -> None:
    definition, layout = found.on.definition, found.layouts[0]
    grid = definition.site.grid if definition.site else None
    if grid and layout.feasible and grid.columns <= 60:
        print("\n" + "\n".join(definition.grid_rows(layout.layout)))
        if len(choose := layout.layout.fleet.choose) > 1:
            print(", ".join(f"{number} is {name}" for number, name in enumerate(choose, 1)))


def _print_answer(found: "Answer", result: dict[str, Any]) -> None:
    problem = found.on.problem
    lines: dict[str, Any] = {"problem": problem.name()}
    if model := found.on.definition.farm_model:
        lines["farm model"] = model["name"]
    if not (found.on.definition.record and found.on.definition.source):  # no published benchmark
        from layoutbench.cli.model_lines import model_lines

        lines |= model_lines(found.on.definition)
    if found.is_front:
        _print_front(found)
        lines["hypervolume"] = result["hypervolume"]
        if not found.layouts[0].feasible:
            lines |= _feasibility_lines(found)
    else:
        lines |= _layout_lines(found, result)
    if result.get("bound") is not None:
        unit = problem.objectives[0].unit if problem.n_obj == 1 else ""
        lines["bound"] = f"{_amount(result['bound'], unit)}, by {result['bound_method']}"
    names = (
        "point",
        "bound_note",
        "proven_optimal",
        "origin",
        "algorithm",
        "encoding",
        "evaluations",
        "seed",
        "stop_reason",
    )
    lines |= {key.replace("_", " "): result[key] for key in names if key in result}
    if warnings := result.get("warnings"):
        lines["WARNING"] = " ".join(warnings)
    facts(lines)
    if not found.is_front:
        _print_grid(found)


def audits(results: Any) -> None:
    if not results:
        print(
            "There are no published results to audit. To check a claim, add --turbines N"
            " --power KW."
        )
    for result in results if isinstance(results, list) else [results]:
        mismatch = "" if result["consistent"] else "; its figures do not agree with each other"
        print(f"{result['problem']}, {result['source']}: {result['verdict']}{mismatch}")
        for reason in result["reasons"]:
            paragraph(reason, "  - ")
