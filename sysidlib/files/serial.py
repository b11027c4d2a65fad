"""Logs of a serial port: lines of ``name:value`` pairs, and a monitor's stamp before each line."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sysidlib.files import cells
from sysidlib.files.shape import UNIT_WORD
from sysidlib.files.text import COMMENT, HEAD_ROWS, Row, find_separator, lines_of, split, trimmed

Lines = Iterable[tuple[int, str]]
_STAMP = rf"(?:{cells.DATE}[ t])?{cells.CLOCK}"
# ``12:00:00.023 -> ``, ``12:00:00.023 > `` or ``[12:00:00.023] ``.
_PREFIX = re.compile(
    rf"\s*(?:(?P<before_an_arrow>{_STAMP}) ?-?> ?|\[ ?(?P<in_brackets>{_STAMP}) ?\] ?)",
    re.IGNORECASE,
)
_NUMBER = r"0x[\da-f]{1,16}|[-+]?\.?\d(?:[.,]?\d)*(?:e[-+]?\d+)?"
_VALUE = rf"{_STAMP}|{_NUMBER}|(?:-?inf|nan|ovf|on|off|true|false)\b"
# One word that starts with a letter, such as ``motor.rpm``; and ``(rpm)`` or ``[rpm]`` after it.
_WORD = r"(?<![\w.])[^\W\d][\w.]{0,40}"
_UNIT_IN_BRACKETS = r" ?[(\[][^)\]]{0,20}[)\]]"
# The last word of a name, perhaps with a unit, and the value.
_PAIR = re.compile(rf"({_WORD}(?:{_UNIT_IN_BRACKETS})?) ?[:=]\s*({_VALUE})", re.IGNORECASE)
# A pair with only a space in it, as in ``pwm 20 rpm 10``.
_SPACED_PAIR = re.compile(rf"({_WORD})[ \t]+({_NUMBER})(?![^\s,;])", re.IGNORECASE)
_BETWEEN_PAIRS = re.compile(
    r"[,;|\t>]| - "  # a separator,
    r"|[)\]] "  # the end of a bracket,
    r"|[:=]\S*"  # the rest of a pair whose value is a word,
    r"|(?<=\S)\s{2,}"  # or a wide space
)
# A value without a name, up to the next separator.
_BARE_VALUE = re.compile(rf"\s*(?P<value>{_VALUE})[\s,;|]*?(?=[\s,;|]|$)", re.IGNORECASE)
# A digit that is no part of a name or a unit, such as ``T1``, ``m^2`` or ``1/2``.
_LOOSE_DIGIT = re.compile(r"(?<![\w^/])\d")
# A word that starts like a unit: with a letter, % or °, perhaps in a bracket.
_UNIT_AFTER_A_VALUE = re.compile(r"\s*(?P<unit>[(\[]?(?:[%°]|[^\W\d])\S*)")
_SI_PREFIX = re.compile("^[pnuµμmkKMG]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# A name in under this share of the samples comes from a message, or from a cut line.
_USUAL = 0.1


class _Line(NamedTuple):
    """The monitor's stamp, which may be empty, and what the device sent."""

    stamp: str
    sent: str


class _Reading(NamedTuple):
    name: str
    value: str
    unit: str


def rows_of(
    text: str, sample: list[tuple[int, str]], sep: str | None, *, by_name: bool
) -> Iterator[Row] | None:
    """The log as a table, or None if the text is no such log. `sample` has some of its lines.

    Columns that are asked for `by_name` can be found among other numbers too.
    """
    is_stamped = _most(_PREFIX.match, sample)
    bare = [(number, _parted(line).sent) for number, line in sample]
    with_digits = [(number, line) for number, line in bare if re.search(r"\d", line)]
    if _most(_has_pairs if by_name else _is_pairs, with_digits):
        return _rows_of_pairs(text)
    if by_name and _most(_is_spaced_pairs, with_digits):
        return _rows_of_pairs(_SPACED_PAIR.sub(r"\1:\2", text))
    return _stamped_rows(text, sep or find_separator(bare)) if is_stamped else None


def _most(test: Callable[[str], object], sample: list[tuple[int, str]]) -> bool:
    return sum(bool(test(line)) for _, line in sample) > len(sample) / 2


def _parted(line: str) -> _Line:
    line = _COLOUR.sub("", line)
    if prefix := _PREFIX.match(line):
        return _Line(prefix["before_an_arrow"] or prefix["in_brackets"], line[prefix.end() :])
    return _Line("", line)


def _stamped_rows(text: str, separator: str) -> Iterator[Row]:
    """The stamp becomes a first column. In a line of words, that column's name takes its place."""
    for number, line in lines_of(text):
        stamp, sent = _parted(line)
        for row in split([(number, sent)], separator):
            if row.cells and not any(map(cells.is_value, row.cells)):
                is_words = any(map(cells.is_text, row.cells))
                stamp = _free_name(row.cells) if is_words else stamp
            lead = [stamp] if row.cells else []
            yield row._replace(cells=[*lead, *row.cells], written=row.written + 1)


def _free_name(taken: Iterable[str]) -> str:
    return "stamp" if any(re.match(r"time\b", cells.tidy(name)) for name in taken) else "time"


def _has_pairs(line: str) -> bool:
    return _is_pairs(line) or len(_PAIR.findall(line)) > 1


def _is_pairs(line: str) -> bool:
    """Whether all of a line's numbers are in pairs, but perhaps for a time at its start."""
    rest, pairs = _PAIR.subn(" ", line)
    if lead := _BARE_VALUE.match(rest):
        rest = rest[lead.end() :]
    return pairs > 0 and not _LOOSE_DIGIT.search(rest)


def _is_spaced_pairs(line: str) -> bool:
    rest, pairs = _SPACED_PAIR.subn("", line)
    return pairs > 1 and not rest.strip(" \t,;")


def _readings(line: str) -> list[_Reading]:
    """A line's pairs. A stamp or a number before them is a reading without a name."""
    stamp, sent = _parted(line)
    lead = _BARE_VALUE.match(sent) if not _PAIR.match(sent.lstrip()) else None
    before, *parts = _PAIR.split(sent[lead.end() :] if lead else sent)
    if not parts:
        return []
    time = stamp or (lead["value"] if lead else "")
    readings = [_Reading("", time, "")] if time else []
    start_of_name = _BETWEEN_PAIRS.split(before)[-1]
    triples = list(zip(parts[::3], parts[1::3], parts[2::3], strict=True))
    for count, (end_of_name, value, after) in enumerate(triples, 1):
        name = f"{start_of_name}{end_of_name}".strip()
        unit, start_of_name = _unit_and_name(after, is_last=count == len(triples))
        value = str(int(value, 16)) if value.lower().startswith("0x") else value
        readings.append(_Reading(name, value, unit))
    return readings


def _unit_and_name(between: str, *, is_last: bool) -> tuple[str, str]:
    """What follows a value is its unit, and then the first words of the next name."""
    first, *others = _BETWEEN_PAIRS.split(between)
    if others or is_last:
        unit = _UNIT_AFTER_A_VALUE.match(first)
        return (unit["unit"] if unit else ""), (others[-1] if others else "")
    word, _, rest = between.lstrip().partition(" ")
    is_unit = not between[:1].isspace() or UNIT_WORD.fullmatch(word.lower())
    if re.match(r"\W*\d", word):
        # One more number, such as a target, belongs to neither.
        return "", rest
    return (word, rest) if is_unit else ("", between)


def _rows_of_pairs(text: str) -> Iterator[Row]:
    head = [_readings(line) for _, line in itertools.islice(lines_of(text), HEAD_ROWS)]
    names, in_one_line = _usual_names(head)
    counts = Counter((each.name, each.unit) for readings in head for each in readings)
    # From the rarest on, so that each name keeps its commonest unit.
    units = {name: unit for (name, unit), _ in reversed(counts.most_common()) if name in names}
    header = [
        f"{name} ({units[name].strip('()[]')})" if units[name] else name or _free_name(names)
        for name in names
    ]
    yield Row(0, header, len(header))
    yield from _gathered(lines_of(text), {name: units[name] for name in names}, in_one_line)


def _usual_names(lines: list[list[_Reading]]) -> tuple[list[str], bool]:
    """The columns in their order, and whether one line holds a whole sample."""
    counts = Counter(reading.name for readings in lines for reading in readings)
    most = max((count for name, count in counts.items() if name), default=0)
    usual = [name for name, count in counts.items() if count > _USUAL * most]
    layouts = Counter(tuple(each.name for each in readings) for readings in lines if readings)
    commonest = max(layouts, key=layouts.__getitem__, default=())
    in_one_line = len(set(commonest) & set(usual) - {""}) > len(set(usual) - {""}) / 2
    if in_one_line:
        return list(dict.fromkeys([*(name for name in commonest if name in usual), *usual])), True
    # A blank line or a rule before most samples shows which name is the first.
    openers = Counter(
        line[-1].name for above, line in itertools.pairwise(lines) if line and not above
    )
    first = next((name for name in usual if openers[name] > most / 2), None)
    start = usual.index(first) if first and len(openers) < len(usual) else 0
    return sorted(usual[start:] + usual[:start], key=bool), False


def _cell(reading: _Reading, usual: str) -> str:
    """The value; but in another unit than the others, text that can't be taken for a number."""
    unit = reading.unit
    other_prefix = bool({unit, _SI_PREFIX.sub("", unit)} & {usual, _SI_PREFIX.sub("", usual)})
    both_units = all(UNIT_WORD.fullmatch(each.lower()) for each in (unit, usual) if each)
    if unit != usual and (other_prefix or (both_units and unit and usual)):
        return f"{reading.value} {unit}, among {usual or 'bare'} values"
    return reading.value


def _gathered(lines: Lines, units: dict[str, str], in_one_line: bool) -> Iterator[Row]:
    """A row for each sample. Where one takes several lines, it ends when the names start over."""
    names, named = list(units), [name for name in units if name]
    values: dict[str, str] = {}
    first_line = 0

    def sample() -> Iterator[Row]:
        if values:
            yield trimmed(first_line, [values.get(name, "") for name in names])

    for number, line in lines:
        if COMMENT.match(line):
            continue
        found = {
            each.name: _cell(each, units[each.name])
            for each in _readings(line)
            if each.name in units
        }
        places = [named.index(name) for name in found if name]
        is_partial = in_one_line and len(places) <= len(named) / 2 and len(named) > 1
        if not places or is_partial:
            if values and re.search(r"\w", _parted(line).sent):
                # As a row of one word, it is counted among the lines that are no samples.
                yield Row(number, ["message"], 1)
            continue
        if in_one_line or not values or any(name in values for name in named[min(places) :]):
            yield from sample()
            values, first_line = {}, number
        values = found | values
    yield from sample()
