"""What a column's heading means, whatever its case, number, prefix or spacing."""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


IDENTIFIERS = _words("id name label no nr num number code key ref idx index")
THINGS = _words(
    "job task activity stop node item operation op step order part point location place site city customer station"
    " address product sku vertex cut hole contour zone batch recipe process visit waypoint family work"
)
_PLAIN = _words("the of its list immediate direct directly immediately all col column unnamed this that")
_ENUMERATORS = _words("a b i j u v one two left right x y")

_EARLIER = _words(
    "predecessor pred prerequisite prereq precondition dependency dep requirement blocker antecedent parent"
    " require need follow"
)
_LATER = _words("successor succ dependent dependant follower child children precede block enable")
# These may head rules, but often only describe a row, as the number of "children" at a bus stop does.
_WEAK = _words("parent child children need require requirement dep follow enable")
# These name the two ends of a pair, and not a relation to a third column.
_FIRST = _words(
    "first earlier previous prev prior preceding pickup pick collection collect from source origin upstream"
)
_SECOND = _words(
    "second then later next following subsequent delivery deliver dropoff drop to target destination downstream"
)
_PHRASES = {
    "depend on": -1, "dependent on": -1, "wait for": -1, "wait on": -1, "blocked by": -1, "preceded by": -1,
    "followed by": 1, "required by": 1, "required for": 1, "needed by": 1, "needed for": 1, "prior to": 1,
    "predecessor of": 1, "prerequisite of": 1, "prerequisite for": 1, "successor of": -1, "depend": -1,
}  # fmt: skip
_VERBS = _words("must should shall come go goe be is done do start run finish happen occur has have only can scheduled")
_SUGGESTIVE = _words("before after last until precedence depend wait required blocked preceded followed not")

_AXES = {"x": "x", "y": "y", "z": "z", "easting": "x", "northing": "y", "lat": "lat", "latitude": "lat"}
_AXES |= dict.fromkeys(("lon", "lng", "long", "longitude"), "lon")
_COORDINATE = _words("coord coordinate pos position axis value deg degree gp geo mm cm m km px in ft")
_ENTRY = _words("entry start from begin origin pierce source enter")
_EXIT = _words("exit end to finish final destination dest out target leave")
_FROM = _words("from source origin src orig start previous prev input tail departure")
_TO = _words("to target destination dest dst end next head arrival")
_RELEASED_COSTS = _words("weight distance time duration")
_COSTS = _RELEASED_COSTS | _words(
    "cost dist length minute min second sec hour hr km kilometer kilometre mile meter metre setup changeover price"
    " value travel"
)
TIMINGS = ("window", "hours", "earliest", "latest", "due", "duration", "load")
_FINISH = _words("finish completion complete done")
_FAMILIES = _words("family type group class category kind")
# What a column would be saying about the problem, if it could be read.
_CONSTRAINTS = _words(
    "due deadline window earliest latest ready release demand capacity priority vehicle machine lag delay sequence seq"
    " elevation altitude alt height z rule precedence depot optional mandatory skip exclude forbidden allowed oneway"
)
_GLUED = sorted(
    {*IDENTIFIERS, *THINGS, *_EARLIER, *_LATER, *_FIRST, *_SECOND, *_AXES, *_ENTRY, *_EXIT, *_COSTS, *_COORDINATE}
    - {"m", "in", "no", "op", "gp"}
    | {"before", "after", "depend", "on", "must", "come", "total"},
    key=len,
)[::-1]
_TOTALS = re.compile(r"\b((sub)?totals?|sums?|summe|gesamt\w*)\b|^(all|overall|average|avg|mean|σ)\W*$")


class Role(Enum):
    """In a table of rules."""

    NEUTRAL = "a job"
    EARLIER = "the earlier job"
    LATER = "the later job"
    UNCLEAR = "it seems to give a direction"
    OTHER = "something else"


class Told(str):
    """A header's cell whose meaning is settled, whatever its text says."""

    meaning: str

    @classmethod
    def of(cls, text: str, meaning: str) -> "Told":
        cell = cls(text)
        cell.meaning = meaning
        return cell


@dataclass(frozen=True)
class Heading:
    text: str
    words: tuple[str, ...]  # in lower case and the singular, without a unit in brackets

    @property
    def is_told(self) -> bool:
        return isinstance(self.text, Told)

    @property
    def core(self) -> list[str]:
        """Without the words that only say that it is about jobs."""
        return [word for word in self.words if not (word in IDENTIFIERS | THINGS | _PLAIN or word.isdigit())]

    @property
    def is_identifier(self) -> bool:
        return (
            bool(IDENTIFIERS.union(THINGS).intersection(self.words))
            and (not self.core or self.words[-1] in IDENTIFIERS)
            and self.role in (Role.NEUTRAL, Role.OTHER)
        )

    @property
    def is_bare(self) -> bool:
        """Just "before" or "after": those can describe this column's jobs, or the other's."""
        return self.core in (["before"], ["after"])

    @property
    def is_relation(self) -> bool:
        """Whether it says how its jobs stand to the row's own job, as "predecessors" does and "pickup" does not."""
        return self.role in (Role.EARLIER, Role.LATER) and not (
            self.is_bare or self.timing or _FIRST.union(_SECOND, ["is"]).issuperset(self.core)
        )

    @property
    def is_weak_relation(self) -> bool:
        """Whether it heads rules only if its cells name jobs."""
        return len(self.core) == 1 and self.core[0] in _WEAK

    @cached_property
    def role(self) -> Role:
        core = self.core
        if not core or (len(core) == 1 and core[0] in _ENUMERATORS):
            return Role.NEUTRAL
        has_verb = any(word in _VERBS for word in core)
        rest = [word for word in core if word not in _VERBS and not (word == "to" and has_verb)]
        phrase = " ".join(rest + ["of"] * (self.words[-1] == "of"))
        if phrase in ("before", "after"):  # with a verb, it is a sentence about the row's job
            return Role.EARLIER if (phrase == "before") != has_verb else Role.LATER
        if phrase == "block" and "blocks" not in self.text.lower():  # a place, and not what a job does to others
            return Role.OTHER
        if phrase in _PHRASES:
            return Role.EARLIER if _PHRASES[phrase] < 0 else Role.LATER
        if phrase in _EARLIER | _FIRST | {"pick up"} or phrase in _LATER | _SECOND | {"drop off"}:
            return Role.EARLIER if phrase in _EARLIER | _FIRST | {"pick up"} else Role.LATER
        return Role.UNCLEAR if (_EARLIER | _LATER | _FIRST | _SECOND | _SUGGESTIVE).intersection(core) else Role.OTHER

    @property
    def axis(self) -> str | None:
        return self.axes[0] if len(self.axes) == 1 else None

    @property
    def is_spatial(self) -> bool:
        return bool(self.axis or (_COORDINATE | {"elevation", "altitude", "alt", "height"}).intersection(self.words))

    @property
    def qualifiers(self) -> list[str]:
        """Of a coordinate: the words that tell it from others on the same axis."""
        return [word for word in self.words if word not in _AXES and word not in _COORDINATE]

    @property
    def is_entry(self) -> bool:
        return bool(_ENTRY.intersection(self.words))

    @property
    def is_exit(self) -> bool:
        return bool(_EXIT.intersection(self.words))

    @property
    def arc_end(self) -> str | None:
        if len(self.core) != 1:
            return None
        return "from" if self.core[0] in _FROM else "to" if self.core[0] in _TO else None

    @property
    def cost_rank(self) -> int:
        """The higher, the more surely it heads the costs of arcs; 0 if it does not."""
        if self.words == ("cost",) or (len(self.words) == 1 and self.words[0] in _RELEASED_COSTS):
            return 3 if self.words == ("cost",) else 2
        return int(bool(_COSTS.intersection(self.words)) and not (_FROM | _TO | _CONSTRAINTS).intersection(self.words))

    @property
    def is_family(self) -> bool:
        return bool(_FAMILIES.intersection(self.words))

    @property
    def is_group(self) -> bool:
        """A "Customer Group" is not: it would leave most of the stops unvisited."""
        return self.words == ("group",) and (self.is_told or self.text.casefold() == "group")

    @property
    def delivery_end(self) -> str | None:
        if {"pickup", "pick", "collection", "collect"}.intersection(self.words):
            return "pickup"
        return "dropoff" if {"dropoff", "drop", "delivery", "deliver"}.intersection(self.words) else None

    @property
    def axes(self) -> list[str]:
        """In the order in which it names them."""
        return [_AXES[word] for word in self.words if word in _AXES]

    @property
    def nearest_relation(self) -> str | None:
        """The heading of rules that this one may be a misspelling of."""
        near = difflib.get_close_matches(" ".join(self.core), ["predecessor", "prerequisite", "successor"], 1, 0.8)
        return None if not near else "successors" if near == ["successor"] else "predecessors"

    @property
    def timing(self) -> str | None:
        """What it says about a job's times or load: window, earliest, latest, due, duration or load."""
        words = set(self.words)
        if isinstance(self.text, Told):
            return next((meaning for meaning in TIMINGS if self.text.meaning.rpartition("_")[2] == meaning), None)
        if self.axes or ("due" in words and words & {"amount", "balance", "payment", "total"}):
            return None
        is_window = bool(words & {"window", "tw", "slot"})
        if words & {"due", "deadline"} or (words & {"latest", "by"} and words & _FINISH):
            return "due"
        if words & {"earliest", "ready", "release", "open", "opening"} or words >= {"not", "before"}:
            return None if words & _FINISH else "window" if "hour" in words and "opening" in words else "earliest"
        if words & {"latest", "close", "closing"} or words >= {"not", "after"}:
            return "latest"
        if self.delivery_end and len(self.core) > 1 and words & {"start", "begin", "end"}:
            return "latest" if "end" in words else "earliest"
        if is_window or (words & {"time", "available"} and words & {"from", "to", "until"}):
            opens, closes = words & {"start", "from", "begin"}, words & {"end", "to", "until", "max"}
            return "earliest" if opens or self.means_least else "latest" if closes else "window"
        if "duration" in words or (words & {"service", "processing", "dwell"} and (self.cost_rank or len(words) == 1)):
            return None if words & {"travel", "driving", "drive"} else "duration"
        return "load" if words & {"load", "demand"} and not self.is_identifier else None

    @property
    def means_least(self) -> bool:
        """Whether its "min" is a window's minimum, as in "tw_min", and not minutes, as in "window_end_min"."""
        words = set(self.words)
        ends = words & {"start", "from", "begin", "end", "to", "until", "max", "earliest", "latest", "open", "close"}
        return "min" in words and bool(words & {"window", "tw", "slot"}) and not ends

    @property
    def is_reversible(self) -> bool:
        return [word for word in self.core if word != "is"] in (["reversible"], ["reversable"])

    @property
    def seems_meaningful(self) -> bool:
        """Whether leaving its column unread may change the problem."""
        directed = self.role not in (Role.NEUTRAL, Role.OTHER)
        return (
            directed
            or bool(self.axis or self.cost_rank or self.timing or _CONSTRAINTS.intersection(self.words))
            or "revers" in self.text.lower()
        )


def heading(text: str) -> Heading:
    return Heading(text, _words_in(text.meaning if isinstance(text, Told) else text))


@lru_cache(maxsize=1024)
def _words_in(text: str) -> tuple[str, ...]:
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKC", text[:200]))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain).casefold()
    parts = (part for word in re.findall(r"[^\W\d_]+|\d+", plain) for part in _unglued(word))
    return tuple(map(_singular, parts))


def headings_of(cells: list[str]) -> list[Heading]:
    """A word that two unclear headings share, as in "from colour, to colour", only says what the jobs are."""
    found = [heading(cell) for cell in cells[:200]]
    unclear = [k for k, each in enumerate(found) if each.role is Role.UNCLEAR]
    if len(unclear) == 2 and not any(each.role in (Role.EARLIER, Role.LATER) for each in found):
        shared = set(found[unclear[0]].core) & set(found[unclear[1]].core) - _COSTS - _SUGGESTIVE - set(_AXES)
        for k in unclear:
            found[k] = Heading(found[k].text, tuple(word for word in found[k].words if word not in shared))
    return found + [heading(cell) for cell in cells[200:]]


def _singular(word: str) -> str:
    if word.endswith("ies"):
        return f"{word[:-3]}y"
    return (
        word[:-1]
        if len(word) > 2
        and word.endswith("s")
        and not word.endswith(("ss", "us", "is"))
        and word not in ("pos", "has", "its")
        else word
    )


def _unglued(word: str) -> list[str]:
    """Split a word such as "exitx", if known words make up all of it."""
    if _singular(word) in _GLUED or len(word) > 30:
        return [word]
    for first in filter(word.startswith, _GLUED) if len(word) > 3 else ():
        for rest in (word.removeprefix(first), word.removeprefix(f"{first}s")):
            parts = [""] if rest == word else _unglued(rest)
            if all(_singular(part) in _GLUED for part in parts):
                return [first, *parts]
    return [word]


def is_total(name: object) -> bool:
    return isinstance(name, str) and bool(_TOTALS.search(name.casefold().replace("_", " ")))
