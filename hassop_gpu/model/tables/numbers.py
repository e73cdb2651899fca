"""Numbers as people write them: decimal marks, thousands, units and times. One notation holds for a whole table."""

import re
from collections.abc import Iterable
from fractions import Fraction

from ...errors import InputError
from ..assumptions import choice_between
from ..units import Measure, common_unit, cost_unit_in, minutes_in
from .cells import Row, Table

NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf(?:inity)?)", re.IGNORECASE)
_SPACES = re.compile("[ \u00a0\u202f'’]")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[ \u00a0\u202f'’][0-9]{3})+(?:[.,][0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 is a thousand times 1.234, or the same
_MARKED = re.compile(r"[+-]?[0-9]*(?:([.,])[0-9]+)+(?:e[+-]?[0-9]+)?", re.IGNORECASE)
_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?"),
}
_TIME = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
_UNITS = (
    "ms|s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|mm|cm|km|meters?|metres?|mi|miles?|ft|in|kg|eur|usd|gbp"
)
_WITH_UNIT = re.compile(rf"([$€£¥])\s?([-0-9].*)|([-+0-9.,'’\s]*[0-9])\s?((?:{_UNITS})\.?|[$€£¥°%])", re.IGNORECASE)
_HOURS_AND_MINUTES = re.compile(r"[0-9]{1,4} ?h(?:ours?|rs?)? ?[0-9]{1,2} ?m(?:ins?|inutes?)?", re.IGNORECASE)
_SAME_UNIT = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "mile": "mi"}
_PLAIN = re.compile(r"[+-]?[0-9]{1,30}(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?|")
Cell = tuple[Row, int]


def number(token: str) -> int | float:
    """Of a token that NUMBER matches. Integers stay exact."""
    return int(token) if len(token) < 40 and token.lstrip("+-").isdigit() else float(token)


def split_unit(cell: str) -> tuple[str, str]:
    cell = cell.replace("\u2212", "-").replace("∞", "inf")
    if time := _TIME.fullmatch(cell):
        return cell, "h:mm:ss" if time[3] else "h:mm"
    if _HOURS_AND_MINUTES.fullmatch(cell):
        return str(minutes_in(cell)), "min"
    if not (found := _WITH_UNIT.fullmatch(cell)):
        return cell, ""
    unit = (found[1] or found[4]).lower().rstrip(".")
    unit = unit.removesuffix("s") if len(unit) > 2 else unit
    return found[2] or found[3], _SAME_UNIT.get(unit, unit)


def is_numeric(cell: str) -> bool:
    """Whether it is a number in some notation."""
    token, unit = split_unit(cell)
    return bool(NUMBER.fullmatch(token) or _MARKED.fullmatch(token) or _GROUPED.fullmatch(token) or ":" in unit)


def is_plainly_numeric(cell: str) -> bool:
    """Without a unit: "2 m" may well be a name."""
    return is_numeric(cell) and not split_unit(cell)[1]


def are_plain(cells: list[str], in_degrees: bool) -> bool:
    """Whether `float` reads all that are not empty rightly, and no decimal point among them could mark thousands."""
    if not all(map(_PLAIN.fullmatch, cells)):
        return False
    pointed = [cell for cell in cells if "." in cell]
    return in_degrees or not pointed or not all(map(_EITHER.fullmatch, pointed))


class Numbers:
    def __init__(
        self, table: Table, cells: Iterable[Cell], in_degrees: bool = False, has_one_unit: bool = True
    ) -> None:
        """Settle the notation from all the cells that hold numbers."""
        self._table = table
        marks: dict[str, Cell] = {}
        units: dict[str, Cell] = {}
        doubts: list[Cell] = []
        largest_whole = 0
        for row, column in cells:
            token, unit = row[column], ""
            if token.isascii() and token.isdigit():
                largest_whole = max(largest_whole, len(token.lstrip("0")))
            else:
                token, unit = split_unit(token)
                token = _SPACES.sub("", token)
                if _EITHER.fullmatch(token):
                    doubts.append((row, column))
                elif marked := _MARKED.fullmatch(token):
                    repeated = token.count(marked[1]) > 1
                    marks.setdefault({".": ",", ",": "."}[marked[1]] if repeated else marked[1], (row, column))
                elif token.isdigit():
                    largest_whole = max(largest_whole, len(token.lstrip("0")))
            if unit not in units and token.strip("0.,:") and is_numeric(token) and "i" not in token.lower():
                units[unit] = row, column
        self.unit, self._scales = common_unit(units if has_one_unit else ())
        mixed_units = units if has_one_unit and not self._scales else {}
        for what, found in (("decimal points and decimal commas", marks), ("units", mixed_units)):
            if len(found) > 1:
                places = (f"{row[column]!r} in {table.place(row, column)}" for row, column in list(found.values())[:2])
                raise InputError(f"{what} are mixed: {' and '.join(places)}")
        self.unit = self.unit or next(iter(units), "")
        self._decimal = next(iter(marks), "") or self._settle(doubts, largest_whole, in_degrees)

    def _settle(self, doubts: list[Cell], whole_digits: int, in_degrees: bool) -> str:
        """The decimal mark, where every number with a mark has three digits behind it."""
        if not doubts:
            return "."
        table, delimiter = self._table, self._table.delimiter
        comma = next((cell for cell in doubts if "," in cell[0][cell[1]]), None)
        point = next((cell for cell in doubts if "." in cell[0][cell[1]]), None)
        padded = next((cell for cell in doubts if split_unit(cell[0][cell[1]])[0].endswith("0")), None)
        row, column = comma or padded or doubts[0]
        where = f"{table.place(row, column)}: {row[column]!r}"
        # A writer that pads 1.2 to 1.200 would pad 950 too.
        suspect = bool(whole_digits and padded) or (whole_digits == 3 and delimiter is not None)
        if in_degrees and not (comma and point):
            return "," if comma else "."
        cause = f"{where} could have decimals or a thousands separator"
        if comma and point:
            raise InputError(f"{cause}; save the numbers without separators")
        mark, other_mark = (",", ".") if comma else (".", ",")
        is_unusual = bool(comma) != (delimiter == ";") or (whole_digits and delimiter == "\t")
        if (suspect or is_unusual) and choice_between("decimals", "thousands", cause) == "thousands":
            return other_mark
        return mark

    def __call__(self, row: Row, column: int) -> int | float:
        """A time is given in minutes."""
        cell = row[column]
        if self._decimal == "." and NUMBER.fullmatch(cell):
            return number(cell)
        token, unit = split_unit(cell)
        if time := _TIME.fullmatch(token):
            seconds = float((time[3] or "0").replace(",", "."))
            return 60 * int(time[1]) + int(time[2]) + (seconds / 60 if seconds else 0)
        if _GROUPED.fullmatch(token):
            token = _SPACES.sub("", token)
        if _THOUSANDS[self._decimal].fullmatch(token):
            token = token.replace("," if self._decimal == "." else ".", "")
        token = token.replace(",", ".") if self._decimal == "," else token
        if not NUMBER.fullmatch(token):
            what = "is empty" if not cell else f"holds {cell[:40]!r}, not a number"
            raise InputError(f"{self._table.place(row, column)} {what}")
        if unit not in self._scales:
            return number(token)
        exact = Fraction(token) * self._scales[unit]
        return int(exact) if exact.denominator == 1 else float(exact)

    def cost(self, row: Row, column: int) -> int | float:
        if not row[column]:
            place = self._table.place(row, column)
            raise InputError(f"{place} is empty; write a cost, 0 if it is free, or inf to forbid the arc")
        if (value := self(row, column)) == -float("inf"):
            raise InputError(f"{self._table.place(row, column)} is -inf; a cost is a number, or inf to forbid the arc")
        return value

    def measure(self, title: str, heading: str) -> Measure:
        """Of costs, by their cells or else by their heading. In a cell, "m" could be metres or minutes."""
        own = "min" if ":" in self.unit else cost_unit_in(self.unit) * (self.unit != "m")
        return Measure(title, own or cost_unit_in(heading))

    @property
    def described(self) -> str:
        return (
            f", with times as {self.unit} and costs in minutes"
            if ":" in self.unit
            else self.unit and f", in {self.unit}"
        )
