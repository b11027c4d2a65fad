"""From a time column to numbers: dates, times of day and durations become seconds."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from sysidlib._checks import Array, Mask
from sysidlib.errors import DataError
from sysidlib.files.cells import CLOCK, DAYS, is_missing, quoted, tidy
from sysidlib.files.columns import Column, unit_in

_SECONDS_PER_DAY, _SECONDS_PER_HOUR = 86_400, 3600
# A clock that goes back by this share of its round has started the next one.
_ROLLED_OVER = 0.925
# Before the fraction of a second, some write a comma; or a colon before the milliseconds.
_OTHER_POINT = re.compile(r"(?<=:\d\d),(?=\d)|(?<=:\d\d:\d\d)[:;](?=\d{3}\b)")
_COUNTER_ROUND = 2**32
_DURATION = re.compile(rf"(?P<days>{DAYS})?(?P<minus>-)?(?P<clock>{CLOCK})")


class Times(NamedTuple):
    """A time for each row, or NaN; counted from `origin`, which keeps a date's digits.

    `kind` is "numbers", "clock times" or "dates".
    """

    values: Array
    origin: float
    unit: str | None
    kind: str


def times_of(column: Column, dayfirst: bool | None) -> Times:
    """Numbers stay as they are. Stamps become seconds after the earliest."""
    if not isinstance(column.values, list):
        return Times(_past_the_wrap(column.values), 0.0, _unit(column.name), "numbers")
    texts = [_OTHER_POINT.sub(".", cell.strip()) for cell in column.values]
    present = np.array([not is_missing(text) for text in texts])
    if not present.any():
        return Times(np.full(len(texts), np.nan), 0.0, "s", "dates")
    first = texts[int(present.argmax())]
    if _DURATION.fullmatch(tidy(first)):
        readings = [Times(_clock_seconds(texts, column.name), 0.0, "s", "clock times")]
    else:
        readings = [_dates(texts, present, order) for order in _day_orders(first, dayfirst)]
    whole = [_from_zero(each) for each in readings if not np.isnan(each.values[present]).any()]
    if not whole:
        row = max(int(np.argmax(np.isnan(each.values) & present)) for each in readings)
        raise DataError(f"{column.where(row)}: {quoted(texts[row])} is not a time like the others.")
    if not np.allclose(whole[0].values, whole[-1].values, equal_nan=True):
        raise DataError(
            f"{column.where(0)}: dates like {first!r} could have the day or the month first. "
            "Say which, with dayfirst=True or False."
        )
    return whole[0]


def _past_the_wrap(counts: Array) -> Array:
    """A counter of 32 bits, such as an Arduino's microseconds, starts again from 0."""
    if not _ROLLED_OVER * _COUNTER_ROUND < np.fmax.reduce(counts) < _COUNTER_ROUND:
        return counts
    wraps = np.diff(counts, prepend=counts[0]) < -_ROLLED_OVER * _COUNTER_ROUND
    return counts + _COUNTER_ROUND * np.cumsum(wraps, dtype=float)


def _unit(name: str) -> str | None:
    _, _, suffix = name.rpartition("_")
    return unit_in(name) or (
        suffix if "_" in name and suffix in ("us", "ms", "s", "min", "h") else None
    )


def _from_zero(times: Times) -> Times:
    earliest = float(np.nanmin(times.values))
    return times._replace(values=times.values - earliest, origin=times.origin + earliest)


def _dates(texts: list[str], present: Mask, dayfirst: bool) -> Times:
    """Dates, with or without a time of day. A stamp that is not like the first is NaN."""
    import pandas as pd

    series, first = pd.Series(texts).where(present), texts[int(present.argmax())]
    ends_in_a_word = first.endswith(("m", "M", "c", "C"))  # AM, PM or UTC
    is_iso = re.match(r"\d{4}-\d\d-", first) and not ends_in_a_word
    fraction = np.zeros(len(texts))
    if not is_iso:
        # Fractions of a second are often left out where they are zero, so they go separately.
        fraction = series.str.extract(r":\d\d(\.\d+)", expand=False).astype(float).fillna(0)
        series = series.str.replace(r"(?<=:\d\d)\.\d+", "", regex=True)
    form = "ISO8601" if is_iso else None
    try:
        with warnings.catch_warnings(action="ignore"):
            stamps = pd.to_datetime(
                series, format=form, dayfirst=dayfirst, utc=True, errors="coerce"
            )
            seconds = (stamps - stamps.min()).dt.total_seconds().to_numpy(float)
        origin = stamps.min().timestamp()
    except (ValueError, OverflowError, re.error):
        return Times(np.full(len(texts), np.nan), 0.0, "s", "dates")
    return Times(seconds + np.asarray(fraction), origin, "s", "dates")


def _day_orders(stamp: str, dayfirst: bool | None) -> list[bool]:
    """Whether the day may come first. Dates with dots have it first everywhere."""
    if re.match(r"\d{4}", stamp):
        return [False]
    if dayfirst is None:
        return [True] if re.match(r"\d\d?\.\d\d?\.", stamp) else [False, True]
    return [dayfirst]


def _clock_seconds(texts: list[str], name: str) -> Array:
    """Times of day, which may pass midnight; minutes and seconds with a fraction; or durations."""
    if not any("." in text or text.count(":") >= 2 for text in texts):
        raise DataError(
            f"The times in {name!r} could be hours and minutes, or minutes and seconds. "
            "Leave out time, and give dt."
        )
    seconds = np.array([_duration(tidy(text)) for text in texts])
    has_hours = any(text.count(":") >= 2 for text in texts)
    one_round = _SECONDS_PER_DAY if has_hours else _SECONDS_PER_HOUR
    known = ~np.isnan(seconds)
    steps = np.diff(seconds[known], prepend=seconds[known][:1])
    # Newest first, the clock rolls over the other way.
    direction = -1 if np.median(steps) < 0 else 1
    rolled_over = direction * steps < -_ROLLED_OVER * one_round
    seconds[known] += direction * one_round * np.cumsum(rolled_over)
    return seconds


def _duration(text: str) -> float:
    found = _DURATION.fullmatch(text)
    if not found:
        return np.nan
    seconds = 0.0
    for field in found["clock"].replace(",", ".").split(":"):
        seconds = 60 * seconds + float(field)
    days = int(re.sub(r"[^-\d]", "", found["days"] or "0"))
    return _SECONDS_PER_DAY * days + (-seconds if found["minus"] else seconds)
