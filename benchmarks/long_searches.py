"""Make the long searches whose best is the 100 of a track's scale, and say how well they agree.

    python benchmarks/long_searches.py "site2-*"

Odd seeds are runs of `relocate`. Even ones are single anneals from a random layout, which share
neither its pair table nor its lattices. Small sites get more searches, since those are quick and a
short run can be lucky there. long_searches.csv holds what each search has found, so the script
resumes. It stores each site's best layout, as records.py does.
"""

import argparse
from pathlib import Path

import pandas as pd
from records import Effort, search_and_store

import layoutbench as lb
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.problems import matching_problems

FILE = Path(__file__).with_suffix(".csv")
EVALUATIONS_A_TURBINE = {"relocate": 2000, "anneal": 4000}
FEWEST_SEARCHES = 8
TURBINES_IN_ALL_SEARCHES = 600  # so a site of 15 turbines gets 40 searches


def search(name: str, seed: int, catalog: Catalog) -> None:
    problem, kind = lb.get_problem(name), "relocate" if seed % 2 else "anneal"
    budget = EVALUATIONS_A_TURBINE[kind] * problem.turbines
    found = search_and_store(problem, catalog, Effort(budget, seed, anneal=kind == "anneal"))
    with FILE.open("a", encoding="utf-8") as file:
        print(name, kind, seed, budget, f"{found:.3f}", sep=",", file=file)


def print_agreement(searches: pd.DataFrame) -> None:
    """Gaps are in per cent of the energy."""
    best = searches.groupby("problem")["aep_mwh"].transform("max")
    searches = searches.assign(gap=100 * (1 - searches["aep_mwh"] / best)).sort_values("gap")
    gaps = {"The second best search": searches.groupby("problem")["gap"].nth(1)}
    for kind, own in searches.groupby("kind"):
        gaps[f"The best of the kind {kind}"] = own.groupby("problem")["gap"].min()
    print("| Below the best search, in % | Median | Largest |\n|---|---:|---:|")
    for label, each in gaps.items():
        print(f"| {label} | {each.median():.3f} | {each.max():.3f} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pattern")
    arguments, catalog = parser.parse_args(), Catalog()
    names = matching_problems(arguments.pattern, catalog)
    made = set(pd.read_csv(FILE).set_index(["problem", "seed"]).index)
    for name in names:
        searches = max(FEWEST_SEARCHES, TURBINES_IN_ALL_SEARCHES // lb.get_problem(name).turbines)
        for seed in range(1, searches + 1):
            if (name, seed) not in made:
                search(name, seed, catalog)
    print_agreement(pd.read_csv(FILE).query("problem in @names"))


if __name__ == "__main__":
    main()
