"""A turbine: rotor, power curve and thrust coefficient."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from layoutbench.farm.constants import MAX_SPEEDS
from layoutbench.spec import Array, Floats, Key, Length, NonNegative, Positive, Spec

NO_LIMIT_MS = 1_000.0


class Pieces(NamedTuple):
    """Every power curve as cubics: P(u) = sum_n coef[p, n] u^n for edges[p] <= u < edges[p + 1],
    else 0.

    The last piece includes its upper edge, the cut-out speed.
    """

    edges_ms: Floats  # (pieces + 1,)
    coef: Floats  # (pieces, 4)

    def locate(self, speed_ms: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The piece of each speed, and whether the turbine runs there."""
        speed = np.asarray(speed_ms, dtype=float)
        piece = np.clip(
            np.searchsorted(self.edges_ms, speed, side="right") - 1, 0, len(self.coef) - 1
        )
        return piece, (speed >= self.edges_ms[0]) & (speed <= self.edges_ms[-1])

    def against(self, speed_ratio: float) -> "Pieces":
        """The curve against the speed at another height. The hub sees `speed_ratio` times that."""
        return Pieces(self.edges_ms / speed_ratio, self.coef * speed_ratio ** np.arange(4))

    def extended_to_zero(self) -> "Pieces":
        """The curve with its first value at every lower speed, in place of 0."""
        if self.edges_ms[0] == 0:
            return self
        first = [float(self(self.edges_ms[0])), 0.0, 0.0, 0.0]
        return Pieces(np.append(0.0, self.edges_ms), np.vstack([first, self.coef]))

    def __call__(self, speed_ms: ArrayLike) -> Floats:
        speed = np.asarray(speed_ms, dtype=float)
        piece, running = self.locate(speed)
        c = self.coef[piece]
        return np.where(
            running, c[..., 0] + speed * (c[..., 1] + speed * (c[..., 2] + speed * c[..., 3])), 0.0
        )


def _rise_then_flat(
    rise: list[float], cut_in: float, rated_ms: float, cut_out: float, rated_kw: float
) -> Pieces:
    if rated_ms >= cut_out:
        return Pieces(np.array([cut_in, cut_out]), np.array([rise]))
    return Pieces(
        np.array([cut_in, rated_ms, cut_out]), np.array([rise, [rated_kw, 0.0, 0.0, 0.0]])
    )


class CubicPower(Spec):
    """P = factor u^3 kW from cut-in, then `rated_kw` from `rated_ms` (by default where the two
    meet) to cut-out.
    """

    kind: Literal["cubic"] = "cubic"
    factor: Positive
    rated_kw: Positive | None = None
    rated_ms: Positive | None = None
    cut_in_ms: NonNegative = 0.0
    cut_out_ms: Positive = NO_LIMIT_MS

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.rated_ms is not None and self.rated_kw is None:
            raise ValueError("rated_ms needs rated_kw")
        if not (np.diff(self.pieces().edges_ms) > 0).all():
            raise ValueError("the cut-in speed must be below the rated and cut-out speeds")
        return self

    def pieces(self) -> Pieces:
        rated_ms = (
            NO_LIMIT_MS
            if self.rated_kw is None
            else self.rated_ms or (self.rated_kw / self.factor) ** (1 / 3)
        )
        rise = [0.0, 0.0, 0.0, self.factor]
        return _rise_then_flat(
            rise, self.cut_in_ms, rated_ms, self.cut_out_ms, self.rated_kw or 0.0
        )


class RampPower(Spec):
    """IEA Task 37: P = rated ((u - cut_in) / (rated_ms - cut_in))^3, then rated up to cut-out."""

    kind: Literal["ramp"] = "ramp"
    rated_kw: Positive
    rated_ms: Positive
    cut_in_ms: NonNegative
    cut_out_ms: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.cut_in_ms < self.rated_ms <= self.cut_out_ms:
            raise ValueError("speeds must rise from cut_in_ms over rated_ms to cut_out_ms")
        return self

    def pieces(self) -> Pieces:
        a, scale = self.cut_in_ms, self.rated_kw / (self.rated_ms - self.cut_in_ms) ** 3
        rise = [-scale * a**3, 3 * scale * a**2, -3 * scale * a, scale]
        return _rise_then_flat(rise, a, self.rated_ms, self.cut_out_ms, self.rated_kw)


def _check_curve(speeds: Floats, values: Floats, what: str) -> None:
    if speeds.ndim != 1 or speeds.shape != values.shape or not 2 <= len(speeds) <= 10 * MAX_SPEEDS:
        raise ValueError(
            f"speeds_ms and {what} must be two lists of one length, from 2 to {10 * MAX_SPEEDS}"
            " values"
        )
    if speeds[0] < 0 or (np.diff(speeds) <= 0).any():
        raise ValueError("speeds_ms must rise from 0 or more, with no speed twice")
    if (values < 0).any():
        raise ValueError(f"{what} must not be negative")


def linear_pieces(speeds_ms: Floats, values: Floats) -> Pieces:
    """Straight lines between the points of a table, and 0 outside it."""
    slope = np.diff(values) / np.diff(speeds_ms)
    zero = np.zeros_like(slope)
    return Pieces(
        speeds_ms, np.column_stack([values[:-1] - slope * speeds_ms[:-1], slope, zero, zero])
    )


class _PowerPoints(Spec):
    """Power at some speeds. A subclass says what holds between them."""

    kind: str
    speeds_ms: Array
    power_kw: Array

    @model_validator(mode="after")
    def _valid(self) -> Self:
        _check_curve(self.speeds_ms, self.power_kw, "power_kw")
        if not self.power_kw.any():
            raise ValueError("power_kw is 0 at every speed")
        return self

    @property
    def rated_kw(self) -> float:
        return float(self.power_kw.max())


class PowerTable(_PowerPoints):
    """Linear between the points; 0 below the first speed (cut-in) and above the last (cut-out)."""

    kind: Literal["table"] = "table"

    def pieces(self) -> Pieces:
        return linear_pieces(self.speeds_ms, self.power_kw)


class StepPower(_PowerPoints):
    """Each power holds from its speed up to the next. The last holds at every higher speed."""

    kind: Literal["steps"] = "steps"

    def pieces(self) -> Pieces:
        return Pieces(np.append(self.speeds_ms, np.inf), np.outer(self.power_kw, [1.0, 0, 0, 0]))


class CtTable(Spec):
    """Linear between the points; 0 outside them. The wake models treat a value above 1 as 1."""

    speeds_ms: Array
    ct: Array

    @model_validator(mode="after")
    def _valid(self) -> Self:
        _check_curve(self.speeds_ms, self.ct, "ct")
        return self


Thrust = Annotated[
    Annotated[Positive, Field(lt=1), Tag("<number>")] | Annotated[CtTable, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict | CtTable) else "<number>"),
]


class Turbine(Spec):
    """What a file leaves out is None here; the farm model says so if it needs it.

    Attributes:
        name: What pictures and files call it.
        diameter_m, hub_height_m: They fill in or override those of a file.
        power: The power curve, as a table with a `kind`.
        ct: The thrust coefficient: a number, or a table with `speeds_ms` and `ct`.
        cost: The number of turbines that one of this type counts as in a cost.
        holds_first_value: Whether power and Ct keep their tables' first values at lower speeds, and
            are not 0 there. A Weibull wind is still counted only from the first speed up.
    """

    name: str = ""
    diameter_m: Annotated[Length | None, Key(bare=True)] = None
    hub_height_m: Annotated[Positive | None, Key(bare=True)] = None
    power: CubicPower | RampPower | PowerTable | StepPower = Field(discriminator="kind")
    ct: Annotated[Thrust | None, Key(bare=True)] = None
    cost: Positive = 1.0
    holds_first_value: StrictBool | None = None

    @model_validator(mode="after")
    def _has_tables_to_hold(self) -> Self:
        has_tables = isinstance(self.power, PowerTable) and isinstance(self.ct, CtTable)
        if self.holds_first_value and not has_tables:
            raise ValueError("holds_first_value needs a table of power and a table of Ct")
        return self

    @property
    def rated_kw(self) -> float | None:
        return self.power.rated_kw

    def power_pieces(self) -> Pieces:
        pieces = self.power.pieces()
        return pieces.extended_to_zero() if self.holds_first_value else pieces

    def power_kw(self, speed_ms: ArrayLike) -> Floats:
        return self.power_pieces()(speed_ms)

    def ct_pieces(self) -> Pieces:
        speeds_ms = (
            self.ct.speeds_ms if isinstance(self.ct, CtTable) else np.array([0.0, NO_LIMIT_MS])
        )
        pieces = linear_pieces(speeds_ms, self.ct_at(speeds_ms))
        return pieces.extended_to_zero() if self.holds_first_value else pieces

    @property
    def highest_ct(self) -> float:
        return float(self.ct.ct.max()) if isinstance(self.ct, CtTable) else self.ct or 0.0

    def ct_at(self, speed_ms: ArrayLike) -> Floats:
        speed = np.asarray(speed_ms, dtype=float)
        if isinstance(self.ct, CtTable):
            below = self.ct.ct[0] if self.holds_first_value else 0.0
            return np.interp(speed, self.ct.speeds_ms, self.ct.ct, left=below, right=0.0)
        return np.full(speed.shape, self.ct or 0.0)
