"""Which of another program's turbines stands for each of a problem's types."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from layoutbench.errors import InputError, log, unknown, warn
from layoutbench.farm.layout import Fleet
from layoutbench.farm.turbine import Turbine


def _same(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and math.isclose(a, b, rel_tol=0.005)


class Match(NamedTuple):
    """One of the problem's types, and the model's turbine that runs in its place."""

    ours: Turbine
    theirs: Turbine
    place: int  # among the model's own types

    @property
    def same_rotor(self) -> bool:
        return _same(self.ours.diameter_m, self.theirs.diameter_m)

    @property
    def heights_differ(self) -> bool:
        """Whether the problem states a hub height that is not exactly the model's."""
        return self.ours.hub_height_m not in (None, self.theirs.hub_height_m)

    @property
    def is_on_another_tower(self) -> bool:
        """Whether the problem states the model's rotor, but another hub height."""
        return self.same_rotor and self.heights_differ


class Matcher(NamedTuple):
    """Finds the turbines of one model for the types of any fleet."""

    program: str
    turbines: Sequence[Turbine]  # the model's own
    named: Mapping[str, str]  # the user's word on which is which

    def match(self, fleet: Fleet, name: str) -> Match:
        """Raises InputError if it is not clear which turbine is meant."""
        place = self._place_of(fleet, name)
        return Match(fleet.types[name], self.turbines[place], place)

    def _place_of(self, fleet: Fleet, name: str) -> int:
        """By the user's word, else by name, else by rotor and hub, else by rotor alone."""
        ours = fleet.types[name]
        their_names = [turbine.name for turbine in self.turbines]
        if name in self.named:
            if self.named[name] not in their_names:
                raise unknown(f"{self.program} turbine", self.named[name], their_names)
            return their_names.index(self.named[name])
        if len(self.turbines) == 1 and all(
            _same(each.diameter_m, ours.diameter_m) for each in fleet.turbines
        ):
            return 0
        by_name = [
            n for n, theirs in enumerate(their_names) if theirs.casefold() == name.casefold()
        ]
        by_rotor = [
            n for n, theirs in enumerate(self.turbines) if _same(theirs.diameter_m, ours.diameter_m)
        ]
        by_hub = [n for n in by_rotor if _same(self.turbines[n].hub_height_m, ours.hub_height_m)]
        by_exact_hub = [n for n in by_hub if self.turbines[n].hub_height_m == ours.hub_height_m]
        for found in (by_name, by_exact_hub, by_hub, by_rotor):
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"it is not clear which of {self.program}'s turbines ({', '.join(their_names)}) is the"
            f" type {name!r}, whose rotor has {ours.diameter_m:g} m. Say so with"
            f' types={{"{name}": "NAME"}}'
        )

    def check(self, fleet: Fleet) -> list[str]:
        """Match every type of the fleet, and say what a user may not expect.

        Returns what is said of each type that differs from the model's. Raises InputError.
        """
        warnings = []
        for name in self.named.keys() - fleet.types.keys():
            raise unknown("turbine type", name, fleet.types)
        for name in fleet.names:
            match = self.match(fleet, name)
            notes = self._differences(match)
            runs_as = (
                f"The type {name} runs as {self.program}'s {match.theirs.name!r} with a hub at"
                f" {match.theirs.hub_height_m:g} m."
            )
            message = " ".join([runs_as, *notes])
            if match.is_on_another_tower:
                warn(message)
            elif notes or len(fleet.types) > 1:
                log.warning("%s", message)
            if notes:
                warnings.append(message)
        return warnings

    def _differences(self, match: Match) -> list[str]:
        notes = []
        if match.heights_differ:
            notes.append(
                f"The problem's hub height of {match.ours.hub_height_m:g} m is not used for the"
                f" energy. For that tower, give the {self.program} model a turbine of that height"
                " under a name of its own."
            )
        if not match.same_rotor:
            notes.append(
                f"Its rotor has {match.theirs.diameter_m:g} m, but the problem's spacing is for one"
                f" of {match.ours.diameter_m:g} m."
            )
        return notes
