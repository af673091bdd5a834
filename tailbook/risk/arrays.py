"""Array types, and the argument checks every subject shares.

pandas objects are recognised by their attributes, so that the mathematics need not import it.
"""

import math
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Days = NDArray[np.datetime64]

_DAY = np.dtype("datetime64[D]")
_DATED = ("datetime64", "datetime", "date", "period")
# No currency pays 200% a year, so a rate this large was written in per cent or basis points.
_HIGHEST_RATE = 2.0


def as_floats(values: ArrayLike, name: str) -> Floats:
    """`values` in double precision, with NaN for a masked item. It may be `values` itself."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    try:
        array = np.asarray(values)
        # NumPy would turn these into counts of days or nanoseconds without a word.
        if array.dtype.kind in "mMc":
            raise TypeError(f"it holds {array.dtype}")
        floats = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers, in rows of one length: {error}") from None
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, floats)
    return floats


def finite_vector(values: ArrayLike, name: str) -> Floats:
    """Return `values` as a contiguous float vector, refusing NaN and infinity."""
    vector = as_floats(values, name)
    if vector.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {vector.shape}")
    finite = np.isfinite(vector)
    if not finite.all():
        first = int(np.argmin(finite))
        raise ValueError(f"{name} must be finite, but item {first} is {vector[first]}")
    return np.ascontiguousarray(vector)


def _index(values: object) -> Any:
    index = getattr(values, "index", None)
    return index if hasattr(index, "is_monotonic_increasing") else None


def check_oldest_first(values: object, name: str) -> None:
    """Vendors' files often run newest first, which only a pandas index of dates can show."""
    index = _index(values)
    if index is not None and index.inferred_type in _DATED and not index.is_monotonic_increasing:
        raise ValueError(f"{name} must run oldest first; pass it after .sort_index()")


def series_in_time(values: ArrayLike, name: str) -> Floats:
    """A `finite_vector` whose order matters."""
    check_oldest_first(values, name)
    return finite_vector(values, name)


def check_same_index(**arguments: object) -> None:
    """Items are paired by position, which must not contradict the labels that pandas gives them."""
    indexed = [(name, i) for name, each in arguments.items() if (i := _index(each)) is not None]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise ValueError(
                f"{indexed[0][0]} and {name} have different indexes. Align them, or pass "
                ".to_numpy() of each to pair their items by position"
            )


def by_series(values: Any, series: Sequence[str], name: str) -> Floats:
    """Rows x `series`. A DataFrame with named columns is read by those names."""
    if hasattr(values, "columns") and any(isinstance(label, str) for label in values.columns):
        if missing := [each for each in series if each not in values.columns]:
            raise ValueError(f"{name} has no column for {', '.join(missing)}")
        values = values[list(series)]
    matrix = as_floats(values, name)
    if matrix.ndim != 2 or matrix.shape[1] != len(series):
        raise ValueError(
            f"{name} needs a row for each scenario and a column for each of {len(series)} "
            f"series, not the shape {matrix.shape}"
        )
    return matrix


def as_date(value: object, name: str) -> date:
    """A timestamp keeps the day of its own time zone."""
    if isinstance(value, np.datetime64):
        value = value.astype(_DAY).item()
    if not isinstance(value, date) or value != value:  # pandas' NaT passes for a date
        raise ValueError(f"{name} must be a date, not {value!r}")
    return value.date() if isinstance(value, datetime) else value


def as_days(values: ArrayLike, name: str) -> Days:
    """From dates, timestamps or ISO text. Numbers are refused: their origin would be a guess."""
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "MOU"):
        raise ValueError(f"{name} must be a sequence of dates")
    if array.dtype.kind in "OU":
        array = np.array([_read_day(item, name) for item in array.tolist()], dtype=_DAY)
    days = array.astype(_DAY, copy=False)
    if np.isnat(days).any():
        raise ValueError(f"{name} has an item with no date")
    return days


def _read_day(item: object, name: str) -> date:
    try:
        return as_date(datetime.fromisoformat(item) if isinstance(item, str) else item, name)
    except ValueError:
        raise ValueError(f"{name} must hold dates, such as 2024-03-14, not {item!r}") from None


def whole(number: float, name: str) -> int:
    """A count. 1e6 and 250.0 are counts too."""
    if isinstance(number, str) or not float(number).is_integer():
        raise ValueError(f"{name} must be a whole number, not {number!r}")
    return int(number)


def check_finite(**numbers: float) -> None:
    for name, number in numbers.items():
        if not math.isfinite(number):
            raise ValueError(f"{name} must be finite, not {number}")


def check_not_negative(**numbers: float) -> None:
    for name, number in numbers.items():
        if not 0 <= number < math.inf:
            raise ValueError(f"{name} must be finite and not negative, not {number}")


def check_above_zero(**numbers: float) -> None:
    for name, number in numbers.items():
        if not 0 < number < math.inf:
            raise ValueError(f"{name} must be finite and above zero, not {number}")


def check_not_nan(number: float, name: str) -> None:
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not nan")


def check_rate(rate: float, name: str) -> None:
    if not abs(rate) < _HIGHEST_RATE:
        raise ValueError(f"{name} cannot be {rate:.0%} a year; check its unit")


def check_choice(value: object, choices: Collection[object], name: str) -> None:
    if value not in choices:
        raise ValueError(f"{name} is one of {', '.join(map(str, choices))}, not {value!r}")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"a level is a fraction between 0 and 1, such as 0.99, not {level}")
