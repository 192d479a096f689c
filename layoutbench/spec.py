"""The base of every definition: frozen, strict about keys, the same in TOML, JSON and Python."""

import hashlib
import json
import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)

from layoutbench.errors import InputError, unknown

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Bits = NDArray[np.bool_]
Indices = NDArray[np.uint32]  # unsigned, which spares a kernel numba's test for a negative index


def _as_array(value: Any) -> Floats:
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError("must be numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError("holds NaN or infinity; every value must be a finite number")
    return array


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def check_name(name: str) -> str:
    """Refuse a name that is not safe as a file name, a table cell and a CSV field."""
    if not re.fullmatch(r"[^\W_][\w.+-]{0,63}", name) or name.endswith("."):
        raise InputError(
            f"the name {name!r} is not allowed. "
            "Use up to 64 letters, digits and . _ + -, starting with a letter or digit"
        )
    return name


@dataclass(frozen=True)
class Key:
    """The rules of a TOML key, which its field declares as `Annotated[type, Key(...)]`.

    Attributes:
        bare: Whether it may be set without its table's name, as in `--set step_deg=5`.
        outlives_file: Whether it is kept when its table gets another file, rose or shape.
        replaces: The inherited keys of its table that setting it removes.
        decimals, digits: A fingerprint rounds it to so many decimals, or to so many significant
            digits of its largest number. Stored runs rest on these, so never change one.
        derived: Whether it follows from other keys, so that a fingerprint ignores it.
        descriptive: Whether it only describes, so that a fingerprint is as it is without the key.
    """

    bare: bool = False
    outlives_file: bool = False
    replaces: tuple[str, ...] = ()
    decimals: int | None = None
    digits: int | None = None
    derived: bool = False
    descriptive: bool = False


COORDINATES = Key(decimals=3)  # in metres

Array = Annotated[Floats, BeforeValidator(_as_array), PlainSerializer(lambda array: array.tolist())]
Positive = Annotated[float, BeforeValidator(_not_boolean), Field(gt=0)]
Length = Annotated[Positive, Field(le=1e50)]  # so that no area overflows
NonNegative = Annotated[float, BeforeValidator(_not_boolean), Field(ge=0)]
Share = Annotated[float, BeforeValidator(_not_boolean), Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_boolean), Field(ge=1)]
NonNegativeInt = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Name = Annotated[str, AfterValidator(check_name)]


class Spec(BaseModel):
    """A frozen definition. An unknown key is an error that names the nearest known one."""

    model_config = ConfigDict(
        frozen=True, arbitrary_types_allowed=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") != "allow":
            for key in data:
                if key not in cls.model_fields:
                    raise unknown("key", key, cls.model_fields)
        return data

    @classmethod
    def parse(cls, data: Any, where: str) -> Self:
        """Validate `data`, or raise an InputError that starts with `where` (a file or an entry)."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"{where}: {explain(error)}") from None

    @classmethod
    def pop_from(cls, table: dict[str, Any], where: str) -> Self:
        """Remove this class's keys from a table that has others too, and validate them."""
        return cls.parse({key: table.pop(key) for key in cls.model_fields if key in table}, where)

    @classmethod
    def key_rules(cls) -> dict[str, Key]:
        """The rules of each field that declares some."""
        fields = cls.model_fields.items()
        return {key: each for key, field in fields for each in field.metadata if type(each) is Key}

    def defaults_in_use(self) -> dict[str, Any]:
        """The keys that have their default value, except `kind` and those whose default is empty."""
        defaults = {
            key: field.default
            for key, field in type(self).model_fields.items()
            if not field.is_required()
        }
        stated = {key: default for key, default in defaults.items() if key != "kind" and default}
        return {key: default for key, default in stated.items() if getattr(self, key) == default}

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values that `parse` reads back."""
        return self.model_dump(mode="json", exclude_none=True)


def explain(error: ValidationError) -> str:
    """The first few faults, each as `key.key: cause`."""
    faults = []
    for fault in error.errors()[:3]:
        place = ".".join(str(part) for part in fault["loc"] if not re.search(r"[\[<]", str(part)))
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            cause = "is missing; add it"
        elif fault["type"] != "value_error" and isinstance(fault["input"], str | int | float):
            cause += f", not {fault['input']!r}"
        faults.append(f"{place}: {cause}" if place else cause)
    return "; ".join(faults)


def fingerprint(value: Any) -> str:
    """A short stable hash of JSON values."""
    return hashlib.sha256(
        json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()[:16]
