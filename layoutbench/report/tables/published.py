"""A study's results as the field prints them: beside the published ones, and on a fine rose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from layoutbench.analysis.audit import Audit
from layoutbench.analysis.comparison import Comparison, Sample
from layoutbench.analysis.fine_rose import on_both_roses
from layoutbench.analysis.literature import Figures, Literature
from layoutbench.analysis.pareto import best_solution
from layoutbench.catalog import fine_rose
from layoutbench.catalog.published import Paper, Published, Term
from layoutbench.farm.constants import as_mwh
from layoutbench.report.tables.table import Column, Table, filled, numbers, words
from layoutbench.report.words.wording import capital, distinguishing_format, span, with_unit

_GAINS: dict[str, Callable[[list[float]], float]] = {
    "gain_best": max,
    "gain_mean": fmean,
    "gain_worst": min,
}
_SHARES = {"efficiency", "capacity_factor", *_GAINS}
_STANDINGS = {"possible": "reachable", "impossible": "not reachable", "unknown": "open"}
_MEANINGS = {
    "reachable": "a feasible layout of the catalogue or of this study is as good",
    "not reachable": "it passes a bound of the model as it is defined here",
    "open": "neither a known layout nor a bound settles it",
    "not comparable": "this problem stands in for the source's own, which cannot be rebuilt",
}
_HEADERS = {
    "turbines": "Turbines",
    "power_kw": "Power (kW)",
    "aep_mwh": "Energy (MWh)",
    "aep_per_turbine_mwh": "Per turbine (MWh)",
    "evaluations_to_best": "Evaluations to best",
    "efficiency": "Efficiency (%)",
    "capacity_factor": "Capacity factor (%)",
    "gain_best": "Best gain (%)",
    "gain_mean": "Mean gain (%)",
    "gain_worst": "Worst gain (%)",
}


def unreachable(audit: Audit) -> str:
    """The words for a claim that passes a bound, with the reading that may explain it."""
    if audit.reading:
        return f"not reachable here, but may be with {audit.reading}"
    return "not reachable under this model"


def _share(value: float) -> str:
    return f"{round(100 * value, 2) + 0.0:.2f}"


@dataclass(frozen=True)
class _Row:
    source: str
    figures: Figures
    standing: str = ""
    claim: Published | None = None
    reading: str = ""


def _term_column(term: str, header: str, rows: Sequence[_Row]) -> Column:
    """The column of one figure, such as the energy, with our values and the published ones.

    A published figure keeps its own digits: padded with zeros, a rounded one could seem to pass the
    optimum.
    """
    values, is_share = [row.figures.get(term) for row in rows], term in _SHARES
    form: Callable[[float], str] = _share if is_share else distinguishing_format(values)
    if term in ("turbines", "evaluations_to_best"):
        has_fractions = term == "turbines" and any(value and value % 1 for value in values)
        form = "{:,.1f}".format if has_fractions else "{:,.0f}".format
    column = numbers(header, term, values, form)
    printed = [getattr(row.claim, term, None) for row in rows]
    texts = [
        text if value is None else f"{value * (100 if is_share else 1):,.12g}"
        for value, text in zip(printed, column.texts, strict=True)
    ]
    return replace(column, texts=texts)


def _with_gains(figures: Figures) -> Figures:
    """The figures, with a single layout's `gain` also in the column `gain_best`."""
    return figures | ({"gain_best": figures["gain"]} if "gain" in figures else {})


def _ours(sample: Sample, literature: Literature, paper: Paper) -> Figures:
    runs = [run for run in sample.runs if run.feasible]
    each = [
        literature.of_layout(r.solutions[0]) | {"evaluations_to_best": r.evaluations_to_best or 0}
        for r in runs
    ]
    if not each:
        return {}
    figures = each[sample.feasible.argmin()]
    if paper.statistic == "mean":
        figures = {key: fmean(row[key] for row in each if key in row) for key in figures}
    if "gain" in figures:
        figures = figures | {key: of([row["gain"] for row in each]) for key, of in _GAINS.items()}
    return figures


def _theirs(claim: Published, audit: Audit | None, literature: Literature) -> _Row:
    standing = (
        "not comparable" if not claim.comparable else _STANDINGS[audit.verdict] if audit else ""
    )
    figures = literature.of_claim(claim)
    if audit and audit.rescored and not figures.keys() - {"turbines"}:
        return _Row(
            f"{claim.source} †", _with_gains(literature.of_layout(audit.rescored)), standing
        )
    return _Row(claim.source, figures, standing, claim, audit.reading if audit else "")


def _verdict_column(rows: Sequence[_Row]) -> Column:
    """The audit's verdicts. One that holds only for our reading of the wake says so."""
    column = words("Under our model", "standing", (row.standing for row in rows))
    if not any(row.reading for row in rows):
        return column
    texts = [row.standing + f", but may be with {row.reading}" * bool(row.reading) for row in rows]
    return replace(
        column, texts=texts, data=column.data | {"reading": [row.reading for row in rows]}
    )


def _legend(rows: Sequence[_Row], literature: Literature, paper: Paper) -> str:
    parts = [
        f"{capital(key)}: {text}."
        for key, text in _MEANINGS.items()
        if any(row.standing == key for row in rows)
    ]
    if any(row.source.endswith("†") for row in rows):
        parts.append("† Its layout, scored by our model.")
    if "gain" in paper.terms and (
        base := next((claim for claim, _ in literature.claims if claim.baseline), None)
    ):
        parts.append(
            f"A gain is efficiency over that of the baseline layout ({base.source}), less 1."
        )
    if "capacity_factor" in paper.terms:
        parts.append(
            "Our capacity factor is power over the number of turbines times their rated power."
        )
    return " ".join(parts)


def paper_table(comparison: Comparison, literature: Literature) -> Table | None:
    """Our results beside the published ones, or None where nothing is published."""
    info, claims = comparison.info, literature.claims
    if not claims and not literature.definition.paper:
        return None
    own = literature.objective_term
    usual: list[Term] = [
        "turbines",
        "aep_mwh" if own == "aep_mwh" else "power_kw",
        "efficiency",
        own,
    ]
    paper = literature.definition.paper or Paper(terms=tuple(dict.fromkeys(usual)))
    rows = [_theirs(claim, audit, literature) for claim, audit in claims]
    rows += [
        _Row(f"{name} (this study)", _ours(each, literature, paper))
        for name, each in comparison.samples.items()
    ]
    if literature.optimum:
        rows.append(_Row("Proven optimum", _with_gains(literature.of_layout(literature.optimum))))
    elif info.best_known is not None:
        name = "Proven optimum" if info.proven else "Best known layout"
        rows.append(_Row(name, _with_gains(literature.of_objective(info.best_known))))

    terms = [key for term in paper.terms for key in (_GAINS if term == "gain" else [term])]
    headers = _HEADERS | {"objective": with_unit(comparison.measure)}
    columns = [
        words("Source", "source", (row.source for row in rows)),
        *(_term_column(term, headers[term], rows) for term in terms),
        _verdict_column(rows),
    ]
    notes = [_legend(rows, literature, paper)]
    for claim, audit in claims:
        doubts = []
        if audit and audit.verdict == "impossible":
            doubts = audit.reasons[: 2 if audit.reading else 1]
        doubts += (
            ["Its figures do not all follow from each other."]
            if audit and not audit.consistent
            else []
        )
        if remark := " ".join([*doubts, claim.note]).strip():
            notes.append(f"{claim.source}: {remark}")
    details = [f"{claim.source}: {' '.join(audit.reasons)}" for claim, audit in claims if audit]
    runs = span((len(sample.feasible) for sample in comparison.samples.values()), "feasible run")
    which = (
        "the best, the mean and the worst" if terms == list(_GAINS) else f"the {paper.statistic}"
    )
    caption = (
        f"Published results on {info.name} beside this study's, which are {which} of {runs} with a"
        f" budget of {info.budget_text}. The sources' own budgets may differ."
    )
    return Table(
        f"published-{info.name}", caption, filled(columns), list(filter(None, notes)), details
    )


def fine_rose_table(comparison: Comparison, literature: Literature) -> Table | None:
    """The energies on a 1° rose, or None unless the rose is coarse and the runs have them."""
    info, definition = comparison.info, literature.definition
    roses = on_both_roses(comparison)
    if roses is None:
        return None
    bests = {
        name: best
        for name, sample in comparison.samples.items()
        if (best := best_solution(info, sample.best_run))
    }
    names = list(bests)
    official = [as_mwh(best.power_kw) for best in bests.values()]
    refined = [best.aep_1deg_mwh or 0.0 for best in bests.values()]
    if baseline := literature.baseline:
        names.append("Baseline layout")
        official.append(baseline.aep_mwh)
        refined.append(fine_rose.fine_energy_mwh(definition, baseline.layout) or 0.0)

    def change(header: str, key: str, values: Sequence[float], starts: Sequence[float]) -> Column:
        return numbers(
            header,
            key,
            [a / b - 1 if b else None for a, b in zip(values, starts, strict=True)],
            _share,
        )

    form = distinguishing_format(official, refined)
    columns = [
        words("Best layout of", "layout", names),
        numbers("Official (MWh)", "aep_mwh", official, form),
        numbers("1° rose (MWh)", "fine_aep_mwh", refined, form),
        change("Change (%)", "change", refined, official),
    ]
    notes = [fine_rose.METHOD]
    if baseline:
        columns.append(change("Gain (%)", "gain", official, official[-1:] * len(names)))
        columns.append(change("1° gain (%)", "fine_gain", refined, refined[-1:] * len(names)))
        notes.append(
            "A gain is energy over that of the published baseline layout on the same rose, less 1."
        )
    coarse, fine = roses
    medians = [-fine.medians[name] if name in bests else None for name in names]
    columns += [
        numbers("1° median (MWh)", "fine_median_mwh", medians, form),
        numbers("Place", "place", map(coarse.places.get, names), str),
        numbers("1° place", "fine_place", map(fine.places.get, names), str),
    ]
    notes.append(
        "The median and the places are those of all of an algorithm's runs, by their median energy"
        " on each rose."
    )
    caption = (
        f"Annual energy of each algorithm's best layout on {info.name}: on the official rose of "
        f"{fine_rose.coarse_directions(definition)} directions, for which it was optimised, "
        "and on a 1° version of that rose."
    )
    return Table(f"fine_rose-{info.name}", caption, columns, notes)
