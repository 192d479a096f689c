"""Loading a study, and checking all of it before its first run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.algorithms import algorithm_keys
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog, is_path
from layoutbench.catalog.problems import matching_problems, problem_definition
from layoutbench.errors import InputError, errors_about, unknown
from layoutbench.plugins.registry import blamed_on, load_file
from layoutbench.spec import Count, Positive, Spec
from layoutbench.study.identity import known_identities
from layoutbench.study.records import ProblemInfo, StudyInfo, TrackInfo
from layoutbench.study.study_file import Listed, Reference, StudySpec, read_study
from layoutbench.study.sweeps import Member, members_of
from layoutbench.study.tasks import Packed, Workload

if TYPE_CHECKING:
    from pymoo.core.problem import Problem

_DEFAULT_BUDGET = 100_000
MAX_RUNS = 1_000_000
_TRIAL_ROOM = 1.25  # a timed run comes after short trials, which the time limit counts too


class _Budget(Spec):
    """A number of evaluations, or a time."""

    budget: Annotated[Count, Field(le=10**15)] | None = None
    budget_seconds: Positive | None = None

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if self.budget and self.budget_seconds:
            raise ValueError("give budget or budget_seconds, not both")
        return self

    @classmethod
    def stated_in(cls, keys: Mapping[str, Any], where: str) -> Self | None:
        stated = {key: keys[key] for key in cls.model_fields if keys.get(key) is not None}
        return cls.parse(stated, where) if stated else None


class _Runs(Spec):
    runs: Count | None


@dataclass(frozen=True)
class Study:
    """A study that is ready to run.

    It holds its definitions and plugins as they were when it was loaded.
    """

    info: StudyInfo
    workload: Workload

    @property
    def name(self) -> str:
        return self.info.name


def load_study(
    reference: str | Path | Mapping[str, Any],
    *,
    runs: int | None = None,
    budget: int | None = None,
    add: Sequence[Reference] = (),
    brief: bool | None = None,
    is_local: bool = False,
) -> Study:
    """From a catalogue name, a path, or the keys themselves.

    `budget` also overrides each problem's own. `is_local` says that the runs must fit this machine.
    """
    from layoutbench.study.describe import algorithm_info

    _Runs.parse({"runs": runs}, "--runs")
    overriding = _Budget.stated_in({"budget": budget}, "--budget")
    given = {"runs": runs, "brief": brief}
    file = read_study(reference, {key: v for key, v in given.items() if v is not None}, add)
    spec, where = file.spec, file.where
    usual = _Budget.stated_in(dict(spec), where) or _Budget(budget=_DEFAULT_BUDGET)
    catalog = Catalog.around(reference, *file.paths())
    with errors_about(where):
        for path, folder in file.lists["plugins"]:
            load_file(folder / str(path))
    catalog.load_plugins()
    with errors_about(where):
        added = _members(_with_files_opened(file.lists["add"], catalog), catalog)
        members = _joined(_members(file.lists["algorithms"], catalog), added, file.track)
        for member in members:
            member.definition.settings()  # it refuses an unknown option
        budgeted = list(_problems(file.lists["problems"], catalog))
        problems = [problem for problem, _ in budgeted]
        _check_unique("problems", problems)
        _check_unique("algorithms", [member.definition for member in members])
    with errors_about("--add"):
        by_flag = _members(_with_files_opened(file.added, catalog), catalog)
        members, added = _joined(members, by_flag, file.track), added + by_flag
        algorithm_infos = [algorithm_info(member) for member in members]
        algorithms = [member.definition for member in members]
        _check_unique("algorithms", algorithms)
    with errors_about(where):
        _check_roles(spec, [each.name for each in algorithms])
        problem_infos = []
        not_applicable: dict[str, dict[str, str]] = {}
        corrections: dict[str, dict[str, str]] = {}
        for definition, own_budget in budgeted:
            chosen = overriding or own_budget or usual
            if (chosen.budget_seconds or 0) * _TRIAL_ROOM > (spec.time_limit or math.inf):
                raise InputError(
                    f"time_limit would end every run; make it {_TRIAL_ROOM} times budget_seconds "
                    "or more, or leave it out"
                )
            tried = _try_out(definition, chosen, algorithms, catalog, is_local)
            problem_infos.append(tried.info)
            if tried.not_applicable:
                not_applicable[definition.name] = tried.not_applicable
            if tried.corrections:
                corrections[definition.name] = tried.corrections
        workload = Workload(
            problems={each.name: Packed.of(each) for each in problems},
            algorithms={each.name: Packed.of(each) for each in algorithms},
            time_limit=spec.time_limit,
        )
    with errors_about(where if runs is None else f"{where} with --runs {runs}"):
        _check_size(spec, len(problems) * len(algorithms), not_applicable)
    info = StudyInfo(
        **spec.model_dump(include={"name", "title", "description", "runs", "seed", "brief"}),
        focus=spec.focus or (added[0].definition.name if added else None),
        track=file.track,
        baseline=spec.baseline or algorithms[0].name,
        problems=problem_infos,
        algorithms=algorithm_infos,
        not_applicable=not_applicable,
        corrections=corrections,
        same_fingerprints=known_identities(problems, algorithms).to_list(),
    )
    return Study(info, workload)


def _with_files_opened(listed: list[Listed], catalog: Catalog) -> list[Listed]:
    """A .py file stands for all the algorithms that it registers."""
    opened = []
    for reference, folder in listed:
        if isinstance(reference, dict) or not str(reference).endswith(".py"):
            opened.append(Listed(reference, folder))
            continue
        names = [each.name for each in load_file(folder / reference) if each.kind == "algorithm"]
        if not names:
            raise InputError(
                f'{reference} registers no algorithm. Put @lb.register_algorithm("NAME") above one'
            )
        opened += [Listed(name, folder) for name in names]
    return opened


def _members(listed: list[Listed], catalog: Catalog) -> list[Member]:
    keys = (algorithm_keys(reference, catalog, folder) for reference, folder in listed)
    return [member for each in keys for member in members_of(each)]


def _joined(members: list[Member], added: list[Member], track: TrackInfo | None) -> list[Member]:
    """An added algorithm takes the place of a rival of its name, which a track may have gained."""
    rivals = {name.casefold() for name in track.revisions} if track else set()
    taken = rivals & {each.definition.name.casefold() for each in added}
    return [each for each in members if each.definition.name.casefold() not in taken] + added


def _problems(
    listed: list[Listed], catalog: Catalog
) -> Iterator[tuple[ProblemDefinition, _Budget | None]]:
    """Each problem with its own budget, if it has one."""
    for each, folder in listed:
        if isinstance(each, dict):
            table = {key: value for key, value in each.items() if key not in _Budget.model_fields}
            problem = problem_definition(table, catalog, folder)
            yield problem, _Budget.stated_in(each, f"problem {problem.name!r}")
        else:
            for reference in [each] if is_path(each) else matching_problems(str(each), catalog):
                yield problem_definition(reference, catalog, folder), None


def _check_unique(key: str, definitions: Sequence[ProblemDefinition | AlgorithmDefinition]) -> None:
    seen = set()
    for name in (each.name for each in definitions):
        if name.casefold() in seen:  # names become folders, and some disks ignore case
            raise InputError(
                f"{key}: the name {name!r} stands twice (case does not count). Remove one, or"
                ' give it another name: { name = "...", use = "..." }'
            )
        seen.add(name.casefold())


def _check_roles(spec: StudySpec, algorithms: list[str]) -> None:
    for role, chosen in {"baseline": spec.baseline, "focus": spec.focus}.items():
        if chosen is not None and chosen not in algorithms:
            error = unknown(role, chosen, algorithms)
            raise InputError(f"the {role} must be one of the study's algorithms: {error}")


def build_and_try(definition: ProblemDefinition) -> "Problem":
    """The problem, once a layout has been drawn on it. A site that is too small shows only then."""
    import numpy as np

    from layoutbench.catalog.build import build_problem
    from layoutbench.spaces.base import space_of

    with blamed_on(definition.plugins()):
        problem = build_problem(definition)
        try:
            space_of(problem).sample(1, np.random.default_rng(0))
        except InputError as error:
            raise InputError(f"problem {definition.name!r}: {error}") from None
    return problem


class _Tried(NamedTuple):
    info: ProblemInfo
    not_applicable: dict[str, str]  # by algorithm, why it cannot solve the problem
    corrections: dict[str, str]


def _try_out(
    definition: ProblemDefinition,
    budget: _Budget,
    algorithms: list[AlgorithmDefinition],
    catalog: Catalog,
    is_local: bool,
) -> _Tried:
    """Build the problem, so that whatever is wrong with it shows before the first run."""
    from layoutbench.study.describe import problem_info

    problem = build_and_try(definition)
    with blamed_on(definition.plugins()):
        info = problem_info(problem, budget.budget or 0, budget.budget_seconds, catalog)
    if is_local:
        for each in algorithms:
            each.check_memory(problem, budget.budget or 0, may_end_early=not budget.budget)
    return _Tried(
        info=info,
        not_applicable={
            each.name: reason for each in algorithms if (reason := each.unsupported(problem))
        },
        corrections={
            each.name: reason for each in algorithms if (reason := each.correction_on(problem))
        },
    )


def _check_size(spec: StudySpec, pairs: int, not_applicable: dict[str, dict[str, str]]) -> None:
    reasons = [
        f"{reason} ({problem})"
        for problem, each in not_applicable.items()
        for reason in each.values()
    ]
    if len(reasons) == pairs:
        raise InputError(f"nothing can run: {'; '.join(reasons[:5])}. Choose other algorithms")
    if (total := (pairs - len(reasons)) * spec.runs) > MAX_RUNS:
        raise InputError(
            f"that makes {total:,} runs, over the limit of {MAX_RUNS:,}; lower runs, or split the"
            " study"
        )
