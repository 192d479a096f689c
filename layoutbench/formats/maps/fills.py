"""Fill values: the numbers that programs write where a map has no value."""

import numpy as np

from layoutbench.spec import Floats

_CERTAIN = (-9999.0, -32767.0, -32768.0, -99999.0, -999999.0)
_LARGEST = 1e30
_NINES = [10.0**digits - last for digits in range(2, 10) for last in (1, 0.1, 0.01)]
_ENDS_OF_INTEGERS = [2.0**bits - last for bits in (7, 8, 15, 16, 31, 32) for last in (0, 1)]
# With either sign, and in single precision, as many files store them.
_LIKELY = np.array([*_NINES, *_ENDS_OF_INTEGERS, 999.25, 8888.0], dtype=np.float32)
_LIKELY_ABOVE = 1e15
_GAP = (10.0, 100.0)  # the least and the most by which a likely fill must stand apart


def without_fill(values: Floats) -> Floats:
    """With NaN for the numbers that are fill values in any map."""
    return np.where(np.isin(values, _CERTAIN) | ~(np.abs(values) < _LARGEST), np.nan, values)


def likely_fills(stored: Floats, scale: float = 1.0, offset: float = 0.0) -> list[float]:
    """The stored numbers that are customary fill values, and lie far from all the others.

    They may be meant, as 9999 is in a map of penalties, so `without_fill` keeps them.
    """
    distinct = np.unique(stored)
    distinct = distinct[~np.isnan(without_fill(distinct * scale + offset))]
    size = np.abs(distinct)
    is_customary = np.isin(size.astype(np.float32), _LIKELY) | (size > _LIKELY_ABOVE)
    suspects, others = distinct[is_customary], distinct[~is_customary]
    if not len(others):
        return suspects.tolist()
    gaps = np.maximum(others[0] - suspects, suspects - others[-1]) * abs(scale)
    spread = np.ptp(others) * abs(scale)
    return suspects[gaps > np.clip(spread, *_GAP)].tolist()
