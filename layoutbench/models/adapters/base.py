"""What the adapters to other programs share: a private copy of the model, and running it."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.layout import Fleet, Layout
from layoutbench.farm.turbine import Turbine
from layoutbench.models.adapters.coverage import Coverage
from layoutbench.models.adapters.matching import Match, Matcher
from layoutbench.spec import Floats, Integers


class ModelAdapter(ABC):
    """Another program's model as a function from a layout to each turbine's mean kW.

    The model keeps its own wind, turbines, hub heights and wakes. It is copied, so later changes to
    the original have no effect.

    Every attribute is part of a problem's fingerprint. What follows from them is therefore kept in
    a `cached_property`, which is neither pickled nor fingerprinted.
    """

    program: str

    def __init__(self, model: Any, types: Mapping[str, str] | None) -> None:
        if not isinstance(types, Mapping | None):
            raise InputError(
                f"types must give the name of {self.program}'s turbine for each type, as in"
                f' {{"main": "NAME"}}, not {types!r}'
            )
        self._original = self._copy(model)
        self._named = dict(types or {})
        # The first copy of an xarray fills lazy attributes of its source, which a fingerprint sees.
        self._model = copy.deepcopy(self._original)
        self._uncopied = self._copy(model)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in vars(self).items()
            if not isinstance(getattr(type(self), key, None), cached_property)
        }

    def _copy(self, value: Any) -> Any:
        with self._failing_as("model or its arguments cannot be copied"):
            return copy.deepcopy(value)

    @contextmanager
    def _failing_as(self, failure: str) -> Iterator[None]:
        """Within this block, the program's own exceptions become an InputError."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the {self.program} {failure}: {type(error).__name__}: {error}"
            ) from error

    @cached_property
    def _uncopied(self) -> Any:
        """A copy that is never copied in its turn."""
        return self._original

    def as_given(self) -> "ModelAdapter":
        """A twin around that copy. An adapter without a name is named by the twin's hash."""
        twin = copy.copy(self)
        twin._original = self._uncopied
        return twin

    @cached_property
    def _model(self) -> Any:
        """The copy that is run."""
        return copy.deepcopy(self._original)

    @cached_property
    def warned(self) -> dict[str, str]:
        """The warnings that running it has given, by their topics."""
        return {}

    def _warn_once(self, message: str, topic: str = "") -> None:
        if (topic or message) not in self.warned:
            self.warned[topic or message] = message
            warn(message)

    # Its turbines

    @cached_property
    def turbines(self) -> list[Turbine]:
        """The model's own types of turbine."""
        with self._failing_as("model's turbines cannot be read"):
            return self._read_turbines()

    @abstractmethod
    def _read_turbines(self) -> list[Turbine]: ...

    @property
    def _matcher(self) -> Matcher:
        return Matcher(self.program, self.turbines, self._named)

    def match(self, fleet: Fleet, name: str) -> Match:
        """The model's turbine for one type. Raises InputError if it is not clear which."""
        return self._matcher.match(fleet, name)

    def check(self, fleet: Fleet) -> list[str]:
        """As `Matcher.check`."""
        return self._matcher.check(fleet)

    @property
    def feels_height(self) -> bool:
        """Whether power may change if all hubs are raised together."""
        return True

    # Its wind and its power

    @property
    @abstractmethod
    def coverage(self) -> Coverage | None:
        """Where it has wind data, or None if its wind is the same everywhere."""

    @abstractmethod
    def _run(self, xy: Floats, places: Integers, wakes: bool) -> Floats:
        """Each turbine's mean kW. `places` holds each one's place among the model's own types."""

    @abstractmethod
    def _read_case_directions(self) -> tuple[Floats, Floats]:
        """A wind direction for each group of flow cases, and that group's share of the year."""

    @abstractmethod
    def _run_by_case(self, xy: Floats, places: Integers) -> tuple[Floats, Floats]:
        """Such directions, and each group's part of each turbine's mean kW, (turbines, groups)."""

    @cached_property
    def directions(self) -> tuple[Floats, Floats]:
        """Its distinct wind directions from 0° up, and the share of the year of each."""
        with self._failing_as("model's wind directions cannot be read"):
            case_deg, shares = self._read_case_directions()
        directions_deg, direction = np.unique(np.mod(case_deg, 360.0), return_inverse=True)
        return directions_deg, np.bincount(direction, shares).astype(float)

    def _run_by_direction(self, xy: Floats, places: Integers) -> Floats:
        directions_deg = self.directions[0]
        case_deg, case_kw = self._run_by_case(xy, places)
        case_deg = np.mod(case_deg, 360.0)
        if not np.isin(case_deg, directions_deg).all():
            raise InputError(f"{self.program}'s wind directions change with the layout")
        direction = np.searchsorted(directions_deg, case_deg)
        return np.array([np.bincount(direction, own, len(directions_deg)) for own in case_kw])

    def __call__(self, layout: Layout) -> Floats:
        return self._power_kw(layout, partial(self._run, wakes=True))

    def power_by_direction(self, layout: Layout) -> Floats:
        """Each direction's part of each turbine's mean kW, (turbines, directions)."""
        return self._power_kw(layout, self._run_by_direction)

    def free_power_kw(self, layout: Layout) -> Floats:
        """Each turbine's mean kW without wakes."""
        return self._power_kw(layout, partial(self._run, wakes=False))

    def _power_kw(self, layout: Layout, run: Callable[[Floats, Integers], Floats]) -> Floats:
        fleet = layout.fleet
        used, each = np.unique(layout.type_index, return_inverse=True)
        places = np.array([self.match(fleet, fleet.names[index]).place for index in used])
        try:
            with self._failing_as("model cannot score this layout"):
                return run(layout.xy, places[each])
        except BaseException:
            vars(self).pop("_model", None)  # a run that broke off may have left its state behind
            raise
