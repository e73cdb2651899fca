"""Numbers as people write them, with decimal commas, thousands separators, units, or as hours and minutes."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from ...errors import InputError
from ..assumptions import choice_between
from ..units import Measure, common_unit, cost_unit_in, minutes_in
from .cells import Cell, Row, Table

# This matches a number as a program writes it.
NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf(?:inity)?)", re.IGNORECASE)
_SIMPLE_OR_EMPTY = re.compile(r"[+-]?[0-9]{1,30}(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?|")
# Spaces and apostrophes can only separate thousands, as in 1 234 and 1'234.
_GROUP_SPACES = re.compile("[ \u00a0\u202f'’]")
_GROUPED_BY_SPACES = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[ \u00a0\u202f'’][0-9]{3})+(?:[.,][0-9]+)?")
# A "mark" is a point or a comma. In 1,234 and 1.234 it could be a decimal mark, or separate thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_MARKS = re.compile(r"[+-]?[0-9]*(?:([.,])[0-9]+)+(?:e[+-]?[0-9]+)?", re.IGNORECASE)  # It captures the last mark.
_OTHER_MARK = {".": ",", ",": "."}
# For each decimal mark, this matches a number whose thousands are separated by the other mark.
_GROUPED_BY_MARKS = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?"),
}
_TIME = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
_UNITS = (
    "ms|s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|mm|cm|km|meters?|metres?|mi|miles?|ft|in|kg|eur|usd|gbp"
)
_WITH_UNIT = re.compile(rf"([$€£¥])\s?([-0-9].*)|([-+0-9.,'’\s]*[0-9])\s?((?:{_UNITS})\.?|[$€£¥°%])", re.IGNORECASE)
_HOURS_AND_MINUTES = re.compile(r"[0-9]{1,4} ?h(?:ours?|rs?)? ?[0-9]{1,2} ?m(?:ins?|inutes?)?", re.IGNORECASE)
_UNIT_SYMBOLS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "mile": "mi"}


def parse_number(token: str) -> int | float:
    """Return the value of a token that `NUMBER` matches. Integers stay exact."""
    return int(token) if len(token) < 40 and token.lstrip("+-").isdigit() else float(token)


def split_unit(cell: str) -> tuple[str, str]:
    """Return a cell's text without its unit, and the unit or "". A time like 1:30 has the unit "h:mm" or "h:mm:ss"."""
    cell = cell.replace("\u2212", "-").replace("∞", "inf")
    if time := _TIME.fullmatch(cell):
        return cell, "h:mm:ss" if time[3] else "h:mm"
    if _HOURS_AND_MINUTES.fullmatch(cell):
        return str(minutes_in(cell)), "min"
    found = _WITH_UNIT.fullmatch(cell)
    if not found:
        return cell, ""
    unit = (found[1] or found[4]).lower().rstrip(".")
    if len(unit) > 2:
        unit = unit.removesuffix("s")
    return found[2] or found[3], _UNIT_SYMBOLS.get(unit, unit)


def is_numeric(cell: str) -> bool:
    """Return whether a cell holds a number in some notation, perhaps with a unit, or a time such as 1:30."""
    token, unit = split_unit(cell)
    return bool(
        NUMBER.fullmatch(token) or _WITH_MARKS.fullmatch(token) or _GROUPED_BY_SPACES.fullmatch(token) or ":" in unit
    )


def is_unitless_number(cell: str) -> bool:
    """Return whether a cell holds a number with no unit. A cell such as "2 m" may well be a name."""
    return is_numeric(cell) and not split_unit(cell)[1]


def is_number(text: str) -> bool:
    """Return whether some text is numeric, and is neither a time such as 8:30 nor a date such as 5.3.2026."""
    return text.isdigit() or (":" not in text and text.count(".") < 2 and is_numeric(text))


def float_reads_all(cells: list[str], in_degrees: bool) -> bool:
    """Return whether `float` reads each filled cell rightly, and no decimal point among them could mark thousands."""
    if not all(map(_SIMPLE_OR_EMPTY.fullmatch, cells)):
        return False
    with_points = [cell for cell in cells if "." in cell]
    return in_degrees or not with_points or not all(map(_AMBIGUOUS.fullmatch, with_points))


@dataclass
class _NotationEvidence:
    """What the cells of a table show of its notation.

    Attributes:
        decimal_marks: The first cell that shows each mark to be the decimal one.
        units: The first cell with each unit, where "" is no unit. Zero and infinity need no unit, so they do not count.
        ambiguous: The cells such as 1,234, whose mark could have either meaning.
        integer_digits: The number of digits of the longest number that has no mark.
    """

    decimal_marks: dict[str, Cell] = field(default_factory=dict)
    units: dict[str, Cell] = field(default_factory=dict)
    ambiguous: list[Cell] = field(default_factory=list)
    integer_digits: int = 0


def _gather_evidence(cells: Iterable[Cell]) -> _NotationEvidence:
    evidence = _NotationEvidence()
    for row, column in cells:
        token = row[column]
        unit = ""
        if not (token.isascii() and token.isdigit()):
            token, unit = split_unit(token)
            token = _GROUP_SPACES.sub("", token)
        if token.isdigit():
            evidence.integer_digits = max(evidence.integer_digits, len(token.lstrip("0")))
        elif _AMBIGUOUS.fullmatch(token):
            evidence.ambiguous.append((row, column))
        elif found := _WITH_MARKS.fullmatch(token):
            mark = found[1]
            if token.count(mark) > 1:  # A repeated mark separates thousands.
                mark = _OTHER_MARK[mark]
            evidence.decimal_marks.setdefault(mark, (row, column))
        if unit not in evidence.units and token.strip("0.,:") and is_numeric(token) and "inf" not in token.lower():
            evidence.units[unit] = (row, column)
    return evidence


def _refuse_mixture(table: Table, what: str, examples: dict[str, Cell]) -> None:
    """Raise an InputError that shows two cells, if there are `examples` of more than one notation."""
    if len(examples) > 1:
        places = (f"{row[column]!r} in {table.place(row, column)}" for row, column in list(examples.values())[:2])
        raise InputError(f"{what} are mixed: {' and '.join(places)}")


def _infer_decimal_mark(table: Table, evidence: _NotationEvidence, in_degrees: bool) -> str:
    """Return the decimal mark of a table in which every mark has exactly three digits behind it.

    The mark is taken as a decimal one where that is usual: a comma in a file with semicolons, and a point elsewhere.
    In any other case, or if the other numbers suggest thousands, the user must say.
    """
    if not evidence.ambiguous:
        return "."

    def first_cell(test: Callable[[str], bool]) -> Cell | None:
        return next(((row, column) for row, column in evidence.ambiguous if test(row[column])), None)

    with_comma = first_cell(lambda text: "," in text)
    with_point = first_cell(lambda text: "." in text)
    with_final_zero = first_cell(lambda text: split_unit(text)[0].endswith("0"))
    row, column = with_comma or with_final_zero or evidence.ambiguous[0]
    cause = f"{table.place(row, column)}: {row[column]!r} could have decimals or a thousands separator"
    if with_comma and with_point:
        raise InputError(f"{cause}; save the numbers without separators")
    mark = "," if with_comma else "."
    if in_degrees:
        return mark
    has_integers = evidence.integer_digits > 0
    # A program that pads 1.2 to 1.200 would pad 950 too.
    is_padded_unevenly = has_integers and with_final_zero is not None
    has_hundreds = evidence.integer_digits == 3 and table.delimiter is not None
    usual_mark = "," if table.delimiter == ";" else "."
    is_unusual = mark != usual_mark or (has_integers and table.delimiter == "\t")
    is_doubtful = is_padded_unevenly or has_hundreds or is_unusual
    if is_doubtful and choice_between("decimals", "thousands", cause) == "thousands":
        return _OTHER_MARK[mark]
    return mark


class NumberParser:
    """A parser for the numbers in some cells of a table, which must all have one notation.

    Attributes:
        unit: The unit of the parsed values, or "" if the cells give none. Of several units, it is the smallest.
    """

    def __init__(
        self, table: Table, cells: Iterable[Cell], in_degrees: bool = False, has_one_unit: bool = True
    ) -> None:
        """Infer the notation from all the `cells` that will be parsed.

        Numbers `in_degrees` are too small to have thousands. With `has_one_unit`, values are converted to a common
        unit, and units that have none are refused. Without it, units are left to the caller.
        """
        self._table = table
        evidence = _gather_evidence(cells)
        common, self._scales = common_unit(evidence.units if has_one_unit else ())
        _refuse_mixture(table, "decimal points and decimal commas", evidence.decimal_marks)
        if has_one_unit and not self._scales:
            _refuse_mixture(table, "units", evidence.units)
        self.unit = common or next(iter(evidence.units), "")
        if evidence.decimal_marks:
            self._decimal_mark = next(iter(evidence.decimal_marks))
        else:
            self._decimal_mark = _infer_decimal_mark(table, evidence, in_degrees)

    def __call__(self, row: Row, column: int) -> int | float:
        """Return the number in a cell. A time such as 1:30 is returned in minutes."""
        cell = row[column]
        if self._decimal_mark == "." and NUMBER.fullmatch(cell):
            return parse_number(cell)
        token, unit = split_unit(cell)
        if time := _TIME.fullmatch(token):
            minutes = 60 * int(time[1]) + int(time[2])
            seconds = float((time[3] or "0").replace(",", "."))
            return minutes + seconds / 60 if seconds else minutes
        if _GROUPED_BY_SPACES.fullmatch(token):
            token = _GROUP_SPACES.sub("", token)
        if _GROUPED_BY_MARKS[self._decimal_mark].fullmatch(token):
            token = token.replace(_OTHER_MARK[self._decimal_mark], "")
        token = token.replace(self._decimal_mark, ".")
        if not NUMBER.fullmatch(token):
            fault = f"holds {cell[:40]!r}, not a number" if cell else "is empty"
            raise InputError(f"{self._table.place(row, column)} {fault}")
        if unit not in self._scales:
            return parse_number(token)
        exact = Fraction(token) * self._scales[unit]
        return int(exact) if exact.denominator == 1 else float(exact)

    def cost(self, row: Row, column: int) -> int | float:
        """Return the cost of an arc, which is a number, or infinity if the arc is forbidden."""
        if not row[column]:
            place = self._table.place(row, column)
            raise InputError(f"{place} is empty; write a cost, 0 if it is free, or inf to forbid the arc")
        value = self(row, column)
        if value == -math.inf:
            raise InputError(f"{self._table.place(row, column)} is -inf; a cost is a number, or inf to forbid the arc")
        return value

    def measure(self, title: str, heading: str) -> Measure:
        """Return the unit of costs under a `title` for messages. It comes from the cells, or else from the heading."""
        if ":" in self.unit:
            unit = "min"
        elif self.unit == "m":  # In a cell, this could be metres or minutes.
            unit = ""
        else:
            unit = cost_unit_in(self.unit)
        return Measure(title, unit or cost_unit_in(heading))

    @property
    def unit_remark(self) -> str:
        """A remark on the unit, to be appended to the description of what was read."""
        if ":" in self.unit:
            return f", with times as {self.unit} and costs in minutes"
        return f", in {self.unit}" if self.unit else ""
