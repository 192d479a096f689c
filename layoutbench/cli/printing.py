"""Results as text or JSON. Users' text is printed as it is, never as markup."""

import json
import shutil
import textwrap
from collections.abc import Callable, Mapping
from typing import Any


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
            text, width, initial_indent=first, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
        or first
    )


def brief(value: Any) -> str:
    """A value on one line, with long lists cut."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_nested(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        shown = value if len(value) <= 12 else value[:3]
        return "[" + ", ".join(map(_nested, shown)) + ("]" if shown is value else f", ... {len(value)} in all]")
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


def layout(result: dict[str, Any], problem: Any, as_json: bool) -> None:
    emit(result, as_json, lambda _: _layout_text(result, problem))


def _layout_text(result: dict[str, Any], problem: Any) -> None:
    lines: dict[str, Any] = {"problem": problem.name()}
    if "front" in result:
        print("turbines" + "".join(f"{f'{each.label} {each.unit}':>24}" for each in problem.objectives))
        for point in result["front"]:
            print(f"{point['turbines']:8}" + "".join(f"{value:24,.4f}" for value in point["objective"]))
        lines["hypervolume"] = result["hypervolume"]
    else:
        lines |= {"turbines": result["turbines"], "power": f"{result['power_kw']:,.3f} kW"}
        lines |= {"annual energy": f"{result['aep_mwh']:,.3f} MWh", "efficiency": f"{result['efficiency']:.6%}"}
        if "aep_1deg_mwh" in result:
            lines["on a 1° rose"] = f"{result['aep_1deg_mwh']:,.3f} MWh"
        values = result["objective"] if problem.n_obj > 1 else [result["objective"]]
        for each, value in zip(problem.objectives, values if result["turbines"] else [], strict=False):
            lines.setdefault(each.label, _amount(value, each.unit))
        lines["feasible"] = "yes" if result["feasible"] else "no: " + "; ".join(result["violations"])
    if result.get("bound") is not None:
        unit = problem.objectives[0].unit if problem.n_obj == 1 else ""
        lines["bound"] = f"{_amount(result['bound'], unit)}, by {result['bound_method']}"
    names = ("proven_optimal", "origin", "algorithm", "evaluations", "seed", "stop_reason")
    facts(lines | {key.replace("_", " "): result[key] for key in names if key in result})
    if problem.space.binary and result.get("feasible") and problem.space.grid.columns <= 60:
        rows = problem.encode(list(zip(result["x"], result["y"], strict=True))).reshape(problem.space.grid.rows, -1)
        print("\n" + "\n".join("".join(str(int(bit)) for bit in row) for row in rows))


def audits(results: Any) -> None:
    if not results:
        print("There are no published results to audit. To check a claim, add --turbines N --power KW.")
    for result in results if isinstance(results, list) else [results]:
        mismatch = "" if result["consistent"] else "; its figures do not agree with each other"
        print(f"{result['problem']}, {result['source']}: {result['verdict']}{mismatch}")
        for reason in result["reasons"]:
            paragraph(reason, "  - ")


def study(result: Any) -> None:
    from rich.console import Console

    from layoutbench.report.terminal import print_summary

    print_summary(result._results, Console())
    print(f"\nReport: {result.report}")
