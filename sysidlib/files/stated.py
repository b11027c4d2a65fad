"""The sampling interval that a file states, in its preamble or in a variable."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sysidlib.files.cells import tidy

SECONDS = {
    **{"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "msec": 1e-3},
    **{"s": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0, "h": 3600.0},
    **{"microsecond": 1e-6, "millisecond": 1e-3, "hour": 3600.0, "day": 86_400.0},
}
_HERTZ = re.compile(r"(?P<prefix>[kmg]?) ?(?:hz|sps|(?:s|sa|samples)/s(?:ec(?:ond)?)?|1/s)")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}

_SAMPLING = r"(?:sampl(?:e|ing)|scan|log(?:ging)?|acquisition)[ _]?"
_INTERVAL = (
    rf"{_SAMPLING}(?:interval|period|time)|time[ _]?(?:step|interval|increment)|delta[ _]?[tx]"
    r"|x[ _]?incr(?:ement)?|tinc|tinterval|dt|ts|abtastzeit"
)
_RATE = rf"{_SAMPLING}(?:rate|freq(?:uency)?)|fs|abtastrate"
# These could be of anything, so they count only as a line's first word, and with a unit.
_VAGUE_INTERVAL, _VAGUE_RATE = "interval", "rate"
_BRACKET = r"(?: ?[(\[](?P<bracket>[^)\]]{1,20})[)\]])?"
_NUMBER = r"(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[-+]?\d+)?"
# A "max. sample rate" is what the instrument could do, and not what it did.
_LABEL = rf"(?<!\w)(?<!max )(?<!max\. )(?:(?P<interval>{_INTERVAL})|{_RATE})"
_VAGUE_LABEL = rf"^(?P<vague>{_VAGUE_INTERVAL}|{_VAGUE_RATE})"
_STATEMENT = re.compile(
    rf"(?:{_LABEL}|{_VAGUE_LABEL}){_BRACKET}"  # sample rate (Hz)
    r"[\s:=]+(?:ch\d:)?"  # a colon, and perhaps an oscilloscope's channel
    rf"(?P<number>{_NUMBER})(?![.,:]?\d)"  # a number that is not the start of a date
    r"\s*(?P<unit>[^\s\d,;][^\s,;]*)?"  # and the word after it
)
# Durations such as ``interval: 0:01:30`` and ``1 h 30 min``: what leads them, then h, min and s.
_ON_A_CLOCK = r"((?:interval|period)[\s:=]+)(\d+):(\d\d):(\d\d(?:\.\d+)?)"
_IN_WORDS = r"([\s:=])(?:(\d+)\s?h[a-z]*\s)?(\d+)\s?min[a-z]*(?:\s(\d+)\s?s[a-z]*)?\b"
# No statement stands further into a line, and the patterns are slow on long text.
_LONGEST_LINE = 500


class Interval(NamedTuple):
    """A stated interval. One whose unit is known is in seconds."""

    dt: float
    unit: str | None


def seconds_in(unit: str | None) -> float | None:
    """How long a unit of time is, if it is one."""
    word = tidy(unit or "")
    return SECONDS.get(word) or SECONDS.get(word.removesuffix("s"))


def in_preamble(rows: Sequence[Sequence[str]], mark: str | None) -> list[Interval]:
    """Those that follow a label, or that stand under one, as on an oscilloscope.

    The file's decimal `mark` tells whether 1,000 is a thousand.
    """
    lines = ["\t".join(map(str.strip, row)) for row in rows]
    for above, below in itertools.pairwise(rows):
        pairs = zip(above, below, strict=False)
        lines += [f"dt {value}" for label, value in pairs if tidy(label) == "increment"]
    return [each for line in lines for each in _in_line(_plainly(line[:_LONGEST_LINE], mark))]


def in_variable(name: str, value: float, unit: str | None) -> list[Interval]:
    """That of a variable such as ``Ts`` or ``fs``. A continuous model's is 0, and states none."""
    if re.fullmatch(_INTERVAL, name.lower()):
        return _interval(value, seconds_in(unit))
    if re.fullmatch(_RATE, name.lower()) and value > 0:
        return _interval(1 / value, 1.0)
    return []


def _plainly(line: str, mark: str | None) -> str:
    """In lower case, with each number in one piece, and each duration in one unit."""
    # Spaces may have been taken for separators, in the middle of a label.
    line = re.sub(r"(?<=[^\W\d])\t(?=[^\W\d])", " ", tidy(line))
    grouping = "." if mark == "," else ","
    # Groups of three digits, as in "10 000 Hz", before a unit or the line's end.
    thousands = rf"(?<![\d.,])[1-9]\d{{0,2}}(?:[{grouping}\t ]\d{{3}})+(?=\s?[a-z]|\s*$)"
    line = re.sub(thousands, lambda found: re.sub(r"\D", "", found[0]), line)

    def in_seconds(found: re.Match[str]) -> str:
        lead, *fields = found.groups()
        hours, minutes, seconds = (float(part or 0) for part in fields)
        return f"{lead}{SECONDS['h'] * hours + SECONDS['min'] * minutes + seconds} s"

    line = re.sub(_ON_A_CLOCK, in_seconds, line)
    return re.sub(_IN_WORDS, in_seconds, line)


def _in_line(line: str) -> Iterator[Interval]:
    start = 0
    while found := _STATEMENT.search(line, start):
        start = found.end("number")
        value = float(found["number"].replace(",", "."))
        unit = (found["bracket"] or found["unit"] or "").strip("()[].")
        hertz = _HERTZ.fullmatch(unit)
        if hertz and value > 0:
            yield from _interval(1 / (value * _PREFIXES[hertz["prefix"]]), 1.0)
        elif seconds_in(unit):
            yield from _interval(value, seconds_in(unit))
        elif not found["vague"] and _has_no_unit(found) and value > 0:
            yield from _interval(value, None) if found["interval"] else _interval(1 / value, 1.0)


def _has_no_unit(statement: re.Match[str]) -> bool:
    """What follows the number is nothing, or the next statement. ``Ts = 25 °C`` is no interval."""
    after = statement.string[statement.end("number") :]
    return not statement["bracket"] and bool(re.match(r"\s*(?:$|[\d,;]|\w+\s*[:=])", after))


def _interval(value: float, seconds: float | None) -> list[Interval]:
    dt = float(f"{value * (seconds or 1.0):.12g}")
    return [Interval(dt, "s" if seconds else None)] if 0 < dt < math.inf else []
