"""What a user may say about a wind file, and what a reader gives back."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field, StrictBool, StrictInt

from layoutbench.farm.constants import MAX_DIRECTIONS
from layoutbench.farm.shear import Shear
from layoutbench.farm.wind import ResourceMap, WeibullRose, WindTable
from layoutbench.spec import Count, Key, Positive, Share, Spec

Climate = WindTable | WeibullRose | ResourceMap


class WindFileKeys(Spec):
    """The keys of [wind] that say how to read its file.

    Attributes:
        height_m: The wind's measuring height. It picks one of the file's heights, or else overrides
            it.
        speed_column, direction_column: A column's title, or its position from 1.
        speed_unit: It overrides the table's, as in `knots` or `0.1 m/s`.
        direction_unit: `deg`, `rad`, `tens`, `gon` or `sector`.
        sectors: The number of sectors for a time series, or of numbered sectors.
        fit: `least-squares` or `likelihood`, to fit a Weibull rose to a series or a binned table.
        calm: The share of the year with no wind, if the file leaves it out.
        rescale: Whether frequencies with any sum are scaled to a whole year.
    """

    height_m: Annotated[Positive | None, Key(bare=True)] = None
    speed_column: Annotated[StrictInt | str | None, Key(bare=True)] = None
    direction_column: Annotated[StrictInt | str | None, Key(bare=True)] = None
    speed_unit: str | None = None
    direction_unit: str | None = None
    sectors: Annotated[Count, Field(le=MAX_DIRECTIONS)] | None = None
    fit: Literal["least-squares", "likelihood"] | None = None
    calm: Annotated[Share, Field(lt=1)] | None = None
    rescale: StrictBool = False


class ShearKeys(Spec):
    """The keys of [wind] that state a law of shear.

    Attributes:
        roughness_m, shear_exponent: They bring the wind to the hub, by the log law or by the power
            law. By default the roughness is 0.03 m.
    """

    roughness_m: Annotated[
        Positive | None, Key(bare=True, outlives_file=True, replaces=("shear_exponent",))
    ] = None
    shear_exponent: Annotated[
        float | None, Key(bare=True, outlives_file=True, replaces=("roughness_m",))
    ] = None

    def shear(self) -> Shear | None:
        if self.roughness_m is None and self.shear_exponent is None:
            return None
        law = {"roughness_m": self.roughness_m, "exponent": self.shear_exponent}
        return Shear.parse(law, "wind")


class WindOptions(WindFileKeys):
    """What a reader of wind gets: the user's keys, and the entry's hub height and law of shear.

    `settable` is false inside a windIO system, which takes no options.
    """

    hub_height_m: Positive | None = None
    shear: Shear | None = None
    settable: bool = True

    @property
    def wanted_height_m(self) -> float | None:
        """The height to take from a file that has several."""
        return self.height_m or self.hub_height_m


class WindFile(NamedTuple):
    """The contents of a wind file.

    Attributes:
        wind: The climate, at its own `height_m`.
        shear: The law of shear, if the file states one.
        measured: The data at their own resolution, if `wind` was made from a series or by a fit.
        records: The length of a series.
    """

    wind: Climate
    shear: Shear | None = None
    measured: WindTable | None = None
    records: int | None = None
