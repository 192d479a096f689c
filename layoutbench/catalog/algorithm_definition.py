"""An algorithm as plain values: a named implementation, its options and what it can solve."""

import importlib
import inspect
import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import JsonValue, StrictBool

from layoutbench.catalog.defaults import changed_defaults
from layoutbench.catalog.supports import Supports
from layoutbench.compatibility import first_name, present_name
from layoutbench.corrections import correction_of_pair
from layoutbench.errors import InputError, unknown
from layoutbench.plugins.decorators import check_is_pymoo
from layoutbench.plugins.imports import Imported, follow
from layoutbench.plugins.options import check_texts
from layoutbench.plugins.programs import located, program_digests
from layoutbench.plugins.registry import Plugin, plugins_of
from layoutbench.spec import Name, Positive, Spec, fingerprint

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm
    from pymoo.core.problem import Problem

BOX_REVISION = 1  # rises only when a change to the box changes its runs on every problem
RUN_PROGRAM = "layoutbench.algorithms.external:run_program"
_ENCODINGS = ("keys", "cells")
_TIMEOUT_S = 60.0


class Program(Spec):
    """Where a command is started, and the hashes of its files when the entry was read."""

    folder: str
    digests: list[str]


class AlgorithmDefinition(Spec):
    """An algorithm as plain values.

    Attributes:
        label: What tables and figures call it, if not by its name. It is a user's own title.
        implementation: `module:attribute`, or the name of a plugin.
        factory: Whether that is a function which returns a pymoo Algorithm.
        revision: It rises when the algorithm's results change, so that stored runs go stale.
        revised: What changed in this revision.
        box: Whether it sees the box view of every problem, or only of those whose own variables
            it does not support.
        presumes_objectives: Whether a box algorithm has not said how many objectives it handles.
        command: The program that it is, if it is written in another language.
        timeout: The seconds that the program may take for a line.
    """

    name: Name
    title: str = ""
    label: str | None = None
    source: str = ""
    description: str = ""
    references: tuple[str, ...] = ()
    implementation: str
    factory: bool = False
    revision: int = 1
    revised: str | None = None
    box: StrictBool | Literal["where needed"] | None = None
    presumes_objectives: bool | None = None
    command: list[str] | None = None
    timeout: Positive | None = None
    program: Program | None = None
    supports: Supports
    options: dict[str, JsonValue] = {}

    @property
    def _module(self) -> str | None:
        """None for a plugin."""
        module, colon, _ = present_name(self.implementation).partition(":")
        return module if colon else None

    @property
    def is_built_in(self) -> bool:
        return (self._module or "").partition(".")[0] == "layoutbench" and not self.command

    @property
    def _own_options(self) -> dict[str, JsonValue]:
        """Those that the implementation gets. The encoding is the box's."""
        return {key: v for key, v in self.options.items() if not (self.box and key == "encoding")}

    @property
    def _encoding(self) -> str | None:
        encoding = self.options.get("encoding") if self.box else None
        if encoding not in (None, *_ENCODINGS):
            raise InputError(
                f"algorithm {self.name!r}: {unknown('encoding', encoding, _ENCODINGS)}"
            )
        return None if encoding is None else str(encoding)

    def plugins(self) -> list[Plugin]:
        """The plugins that it needs."""
        if self._module is not None:
            return []
        known = plugins_of("algorithm")
        if self.implementation not in known:
            raise unknown("algorithm plugin", self.implementation, known)
        return [known[self.implementation]]

    def imported(self) -> Imported:
        """The code behind `module:attribute`, unless it is ours. A plugin knows its own."""
        return follow([] if self._module is None else [self._module])

    @property
    def fingerprint(self) -> str:
        """A hash of all that decides its results. Names and prose are left out."""
        return self.fingerprint_with(self._own_settings() if self.is_built_in else {})

    def fingerprint_with(self, settings: Mapping[str, Any]) -> str:
        """The fingerprint as it is if a built-in algorithm's defaults are these settings."""
        digests = [plugin.digest for plugin in self.plugins()] + self.imported().digests
        parts = [first_name(self.implementation), self.revision, self.options, digests]
        if self.is_built_in:
            defaults = {key: value for key, value in settings.items() if key not in self.options}
            target = self._target()
            if changed := changed_defaults(f"{target.__module__}:{target.__name__}", defaults):
                parts.append(changed)
        if self.box is True:
            parts.append(["box", BOX_REVISION])
        if self.program:
            parts.append([self.command, self.program.digests])
        return fingerprint(parts)

    def uses_box(self, problem: "Problem") -> bool:
        """Whether it sees this problem as a box."""
        from layoutbench.spaces.base import space_of

        if self.box != "where needed":
            return bool(self.box)
        asks_for_it = self._encoding is not None and space_of(problem).binary
        return asks_for_it or self.supports.lacking_in_space(problem, unstated=False) is not None

    def correction_on(self, problem: "Problem") -> str:
        """Why its runs on this problem may differ from those of earlier releases, if they may."""
        built_in = self.implementation if self.is_built_in else ""
        calls_box = any("box" in plugin.calls for plugin in self.plugins())
        return correction_of_pair(problem, built_in, self.uses_box(problem), calls_box)

    def unsupported(self, problem: "Problem") -> str | None:
        """Why it cannot solve the problem, or None if it can."""
        from layoutbench.spaces.base import space_of

        lacking, space = None, space_of(problem)
        if self.box != "where needed":
            lacking = self.supports.lacking_in_space(problem, unstated=self._module is None)
        if self._encoding == "cells" and space.binary and space.turbines is None:
            lacking = 'a grid with a free count in the encoding "cells"'
        lacking = lacking or self.supports.lacking_otherwise(problem, self.uses_box(problem))
        return f"{self.name} does not handle {lacking}" if lacking else None

    def check_memory(self, problem: "Problem", budget: int, may_end_early: bool) -> None:
        """Raise InputError if its options ask for more memory than this machine has.

        The budget is 0 where time is the budget.
        """
        from layoutbench.algorithms.sizes import Job, SizedOptions
        from layoutbench.metering.encodings import encoding_of
        from layoutbench.processes import check_memory
        from layoutbench.spaces.base import space_of

        options: type[Spec] = getattr(self._target(), "Options", Spec) if self.is_built_in else Spec
        if not issubclass(options, SizedOptions) or self.unsupported(problem):
            return
        space = space_of(problem)
        job = Job(space.n_var, space.binary, budget, may_end_early)
        if self.uses_box(problem):
            variables = len(encoding_of(space, self._encoding, seed=0).lower)
            job = job._replace(variables=variables, is_binary=False)
        where = f"algorithm {self.name!r}"
        check_memory(
            f"{where}, on the {job.variables:,} variables of {problem.name()},",
            options.parse(self._own_options, where).least_bytes(job),
            options.cure,
        )

    def _target(self) -> Callable[..., Any]:
        if self._module is None:
            return self.plugins()[0].target
        try:
            return getattr(
                importlib.import_module(self._module), self.implementation.partition(":")[2]
            )
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(
                f"algorithm {self.name!r}: {self.implementation!r} cannot be imported: {error}"
            ) from None

    def _signatures(self) -> list[list[inspect.Parameter]]:
        """The parameters that an entry may set: a function's, or those of each constructor."""
        target = self._target()
        if not inspect.isclass(target):
            return [list(inspect.signature(target).parameters.values())[1 if self.factory else 2 :]]
        bases = [vars(base) for base in target.__mro__[:-1]]
        constructors = [base["__init__"] for base in bases if "__init__" in base]
        return [list(inspect.signature(each).parameters.values())[1:] for each in constructors]

    def option_names(self) -> set[str]:
        """The options that the implementation names."""
        from layoutbench.algorithms.base import PYMOO_KEYS

        if options := getattr(self._target(), "Options", None):
            return set(options.model_fields)
        parameters = [parameter for signature in self._signatures() for parameter in signature]
        named = {p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
        return named - (PYMOO_KEYS - {"return_least_infeasible"})

    def _own_settings(self) -> dict[str, Any]:
        target, options, where = self._target(), self._own_options, f"algorithm {self.name!r}"
        if self.command:
            return dict(options)
        if inspect.isclass(target) and not self.factory:
            check_is_pymoo(target, where)
        if hasattr(target, "Options"):
            return target.Options.parse(options, where).to_dict()
        signatures = self._signatures()
        check_texts((each for signature in signatures for each in signature), options, where)
        own = signatures[0]
        if not inspect.isclass(target) and any(each.kind is each.VAR_KEYWORD for each in own):
            return dict(options)
        known = self.option_names()
        for option in options.keys() - known:
            raise InputError(f"{where}: {unknown('option', option, known)}")
        simple = [each for each in own if isinstance(each.default, bool | int | float | str)]
        return {parameter.name: parameter.default for parameter in simple} | options

    def settings(self) -> dict[str, Any]:
        """Its options, with the defaults of the others.

        Raises:
            InputError: For an option that the implementation does not have. pymoo would swallow it.
        """
        encoding = self._encoding or ("keys" if self.box is True else None)
        return self._own_settings() | ({"encoding": encoding} if encoding else {})

    def _function(self) -> Callable[..., object]:
        """The implementation as a `function(problem, rng)`."""
        if not (self.command and self.program):
            return partial(self._target(), **self._own_options)
        folder = Path(self.program.folder)
        if not folder.is_dir() or program_digests(self.command, folder) != self.program.digests:
            raise InputError(
                f"the program's files in {folder} have changed since the study began, or are "
                "missing on this machine. Run the study again"
            )
        options = [
            f"{key}={value if isinstance(value, str) else json.dumps(value)}"
            for key, value in self._own_options.items()
        ]
        command, timeout_s = located([*self.command, *options], folder), self.timeout or _TIMEOUT_S
        return partial(self._target(), command=command, folder=folder, timeout_s=timeout_s)

    def _construct(self, problem: "Problem") -> "Algorithm":
        """The implementation's own pymoo Algorithm."""
        built = self._target()(*[problem] * self.factory, **self._own_options)
        check_is_pymoo(built, f"the factory of the algorithm {self.name!r}")
        return built

    def build(self, problem: "Problem") -> "Algorithm":
        """A fresh pymoo Algorithm for the problem. Raises InputError if it cannot solve it."""
        from layoutbench.algorithms.boxed import BoxedAlgorithm
        from layoutbench.algorithms.function import FunctionAlgorithm, on_box

        if reason := self.unsupported(problem):
            raise InputError(f"{reason}, so it cannot solve {problem.name()}")
        self.settings()
        in_box = self.uses_box(problem)
        if self.factory or inspect.isclass(self._target()):
            if in_box:
                return BoxedAlgorithm(self._construct, self._encoding)
            return self._construct(problem)
        function = partial(on_box, self._function(), self._encoding) if in_box else self._function()
        return FunctionAlgorithm(function, *(plugin.activated for plugin in self.plugins()))
