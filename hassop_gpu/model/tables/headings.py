"""What a column's heading means, whatever its case, number, prefix or spacing.

`parse_heading` splits a heading into lower-case singular words, so "PredecessorIDs" gives ("predecessor", "id"). The
properties of `Heading` then compare those words with the vocabularies below. Each property answers one reader's
question, and several may hold at once: "from" is both the start of an arc and the earlier job of a rule.
"""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache

MAX_HEADINGS = 200  # Only this many cells of a row are examined, since a matrix's header may have thousands.
# What a column can say about a job's times or load. "hours" is a window that must hold the whole job.
SCHEDULE_FIELDS = ("window", "hours", "earliest", "latest", "due", "duration", "load")


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These words only say that a column names jobs.
IDENTIFIER_WORDS = word_set("id name label no nr num number code key ref idx index")
JOB_WORDS = word_set(
    "job task activity stop node item operation op step order part point location place site city customer station"
    " address product sku vertex cut hole contour zone batch recipe process visit waypoint family work"
)
_FILLER_WORDS = word_set("the of its list immediate direct directly immediately all col column unnamed this that")
_GENERIC_WORDS = IDENTIFIER_WORDS | JOB_WORDS | _FILLER_WORDS
_ENUMERATORS = word_set("a b i j u v one two left right x y")

# These words say how the jobs in a column relate to the job of their row.
_PREDECESSOR_WORDS = word_set(
    "predecessor pred prerequisite prereq precondition dependency dep requirement blocker antecedent parent"
    " require need follow"
)
_SUCCESSOR_WORDS = word_set("successor succ dependent dependant follower child children precede block enable")
# These may head rules, but often only describe a row, as the number of "children" at a bus stop does.
_WEAK_RELATION_WORDS = word_set("parent child children need require requirement dep follow enable")
# These name the two ends of a pair, and not a relation to a third column.
_FIRST_OF_PAIR = word_set(
    "first earlier previous prev prior preceding pickup pick collection collect from source origin upstream"
)
_SECOND_OF_PAIR = word_set(
    "second then later next following subsequent delivery deliver dropoff drop to target destination downstream"
)
_EARLIER_PHRASES = _PREDECESSOR_WORDS.union(
    _FIRST_OF_PAIR,
    ("pick up", "depend", "depend on", "dependent on", "wait for", "wait on", "blocked by", "preceded by"),
    ("successor of",),
)
_LATER_PHRASES = _SUCCESSOR_WORDS.union(
    _SECOND_OF_PAIR,
    ("drop off", "followed by", "required by", "required for", "needed by", "needed for", "prior to"),
    ("predecessor of", "prerequisite of", "prerequisite for"),
)
_VERBS = word_set(
    "must should shall come go goe be is done do start run finish happen occur has have only can scheduled"
)
# These suggest a direction without settling it.
_ORDER_HINTS = word_set("before after last until precedence depend wait required blocked preceded followed not")
_RULE_WORDS = _PREDECESSOR_WORDS | _SUCCESSOR_WORDS | _FIRST_OF_PAIR | _SECOND_OF_PAIR

# These words describe coordinates.
_AXES = {"x": "x", "y": "y", "z": "z", "easting": "x", "northing": "y", "lat": "lat", "latitude": "lat"}
_AXES |= dict.fromkeys(("lon", "lng", "long", "longitude"), "lon")
_COORDINATE_WORDS = word_set("coord coordinate pos position axis value deg degree gp geo mm cm m km px in ft")
HEIGHT_WORDS = word_set("elevation altitude alt height")
_ENTRY_WORDS = word_set("entry start from begin origin pierce source enter")
_EXIT_WORDS = word_set("exit end to finish final destination dest out target leave")

# These words describe arcs.
_ARC_TAIL_WORDS = word_set("from source origin src orig start previous prev input tail departure")
_ARC_HEAD_WORDS = word_set("to target destination dest dst end next head arrival")
_COST_WORDS = word_set(
    "cost weight distance dist length time duration minute min second sec hour hr km kilometer kilometre mile meter"
    " metre setup changeover price value travel"
)

_WINDOW_WORDS = word_set("window tw slot")
_FINISH_WORDS = word_set("finish completion complete done")
_FAMILY_WORDS = word_set("family type group class category kind")
# A column with one of these words states a constraint, whether or not the solver supports it.
_CONSTRAINT_WORDS = HEIGHT_WORDS | word_set(
    "due deadline window earliest latest ready release demand capacity priority vehicle machine lag delay sequence seq"
    " z rule precedence depot optional mandatory skip exclude forbidden allowed oneway"
)

# A compound such as "exitx" is split into these words, the longest first. Some short ones would match by chance.
_COMPOUND_PARTS = sorted(
    IDENTIFIER_WORDS.union(JOB_WORDS, _RULE_WORDS, _AXES, _ENTRY_WORDS, _EXIT_WORDS, _COST_WORDS, _COORDINATE_WORDS)
    .union(word_set("before after depend on must come total"))
    .difference(word_set("m in no op gp")),
    key=len,
    reverse=True,
)


class RuleRole(Enum):
    """What a column would hold in a table of precedence rules."""

    NEUTRAL = "a job"
    EARLIER = "the earlier job"
    LATER = "the later job"
    UNCLEAR = "a job in a direction that is not clear"
    OTHER = "something else"


class MappedCell(str):
    """A header cell whose meaning is settled, usually by `--columns`. It keeps its own text for messages."""

    meaning: str

    @classmethod
    def of(cls, text: str, meaning: str) -> "MappedCell":
        cell = cls(text)
        cell.meaning = meaning
        return cell


@dataclass(frozen=True)
class Heading:
    """A column's heading.

    Attributes:
        text: The header cell.
        words: Its words in lower case and in the singular, without any part in brackets. A `MappedCell` has the words
            of its meaning, and not those of its text.
    """

    text: str
    words: tuple[str, ...]

    @property
    def is_mapped(self) -> bool:
        return isinstance(self.text, MappedCell)

    def is_mapped_to(self, *words: str) -> bool:
        """Return whether the column has been given the meaning that consists of these words."""
        return self.is_mapped and self.words == words

    def has_any(self, *words: str) -> bool:
        return any(word in self.words for word in words)

    @property
    def core(self) -> list[str]:
        """The words that are left without numbers and generic words such as "job" and "id"."""
        return [word for word in self.words if word not in _GENERIC_WORDS and not word.isdigit()]

    @property
    def is_identifier(self) -> bool:
        """Whether the column names its own rows, as "stop" and "invoice no" do and "predecessor id" does not."""
        return (
            self.has_any(*IDENTIFIER_WORDS, *JOB_WORDS)
            and (not self.core or self.words[-1] in IDENTIFIER_WORDS)
            and not self.suggests_direction
        )

    @property
    def may_constrain(self) -> bool:
        """Whether the column seems to say something about the problem, so that leaving it unread could matter."""
        return (
            self.suggests_direction
            or bool(self.axis or self.is_cost or self.schedule_field)
            or self.has_any(*_CONSTRAINT_WORDS)
            or "revers" in self.text.lower()
        )

    # Precedence rules

    @cached_property
    def rule_role(self) -> RuleRole:
        core = self.core
        if not core or (len(core) == 1 and core[0] in _ENUMERATORS):
            return RuleRole.NEUTRAL
        has_verb = any(word in _VERBS for word in core)
        words = [word for word in core if word not in _VERBS and not (word == "to" and has_verb)]
        if self.words[-1] == "of":
            words.append("of")
        phrase = " ".join(words)
        # With a verb, as in "must come before", the heading is a sentence whose subject is the row's job.
        if phrase == "before":
            return RuleRole.LATER if has_verb else RuleRole.EARLIER
        if phrase == "after":
            return RuleRole.EARLIER if has_verb else RuleRole.LATER
        if phrase == "block" and "blocks" not in self.text.lower():  # A "block" is a place, and not a verb.
            return RuleRole.OTHER
        if phrase in _EARLIER_PHRASES:
            return RuleRole.EARLIER
        if phrase in _LATER_PHRASES:
            return RuleRole.LATER
        if any(word in _RULE_WORDS or word in _ORDER_HINTS for word in core):
            return RuleRole.UNCLEAR
        return RuleRole.OTHER

    @property
    def gives_direction(self) -> bool:
        return self.rule_role in (RuleRole.EARLIER, RuleRole.LATER)

    @property
    def suggests_direction(self) -> bool:
        return self.gives_direction or self.rule_role is RuleRole.UNCLEAR

    @property
    def is_before_or_after(self) -> bool:
        """Whether it only says "before" or "after", which could describe this column's jobs or the other one's."""
        return self.core in (["before"], ["after"])

    @property
    def is_relation(self) -> bool:
        """Whether it says how its jobs relate to the row's job, as "predecessors" does and "pickup" does not."""
        return self.gives_direction and not (
            self.is_before_or_after
            or self.schedule_field
            or _FIRST_OF_PAIR.union(_SECOND_OF_PAIR, ["is"]).issuperset(self.core)
        )

    @property
    def is_weak_relation(self) -> bool:
        """Whether it heads rules only if its cells name jobs."""
        return len(self.core) == 1 and self.core[0] in _WEAK_RELATION_WORDS

    @property
    def resembles_relation(self) -> bool:
        """Whether it may be a misspelling of "predecessor", "prerequisite" or "successor"."""
        relations = ["predecessor", "prerequisite", "successor"]
        return bool(difflib.get_close_matches(" ".join(self.core), relations, n=1, cutoff=0.8))

    # Positions

    @property
    def axes(self) -> list[str]:
        """The axes that it names, in their order. Each is "x", "y", "z", "lat" or "lon"."""
        return [_AXES[word] for word in self.words if word in _AXES]

    @property
    def axis(self) -> str | None:
        """The axis, if it names exactly one."""
        return self.axes[0] if len(self.axes) == 1 else None

    @property
    def is_spatial(self) -> bool:
        return bool(self.axis) or self.has_any(*_COORDINATE_WORDS, *HEIGHT_WORDS)

    @property
    def qualifiers(self) -> list[str]:
        """The words that tell a coordinate from others on the same axis, such as "exit" in "exit x"."""
        return [word for word in self.words if word not in _AXES and word not in _COORDINATE_WORDS]

    @property
    def is_entry(self) -> bool:
        return not _ENTRY_WORDS.isdisjoint(self.words)

    @property
    def is_exit(self) -> bool:
        return not _EXIT_WORDS.isdisjoint(self.words)

    @property
    def delivery_end(self) -> str | None:
        """The end of a delivery that it belongs to, which is "pickup", "dropoff" or None."""
        if self.has_any("pickup", "pick", "collection", "collect"):
            return "pickup"
        if self.has_any("dropoff", "drop", "delivery", "deliver"):
            return "dropoff"
        return None

    @property
    def is_reversible(self) -> bool:
        return [word for word in self.core if word != "is"] in (["reversible"], ["reversable"])

    # Arcs

    @property
    def arc_end(self) -> str | None:
        """The end of an arc that it names, which is "from", "to" or None."""
        core = self.core
        if len(core) == 1 and core[0] in _ARC_TAIL_WORDS:
            return "from"
        if len(core) == 1 and core[0] in _ARC_HEAD_WORDS:
            return "to"
        return None

    @property
    def is_cost(self) -> bool:
        """Whether it could head the costs of arcs, as "setup time" could and "start time" could not."""
        if _COST_WORDS.isdisjoint(self.words):
            return False
        return not self.has_any(*_ARC_TAIL_WORDS, *_ARC_HEAD_WORDS, *_CONSTRAINT_WORDS)

    # Families and groups

    @property
    def is_family(self) -> bool:
        return not _FAMILY_WORDS.isdisjoint(self.words)

    @property
    def is_group(self) -> bool:
        """Whether it may head groups of which only one row is visited.

        The text must be exactly "group". To read "Customer Group" in that way would leave most stops unvisited.
        """
        return self.words == ("group",) and (self.is_mapped or self.text.casefold() == "group")

    # Times and loads

    @property
    def schedule_field(self) -> str | None:
        """The one of `SCHEDULE_FIELDS` that the column holds, or None."""
        if isinstance(self.text, MappedCell):
            field = self.text.meaning.rpartition("_")[2]  # The meaning may have a prefix such as "pickup_".
            return field if field in SCHEDULE_FIELDS else None
        words = set(self.words)
        if self.axes or ("due" in words and words & {"amount", "balance", "payment", "total"}):
            return None
        if words & {"due", "deadline"} or (words & {"latest", "by"} and words & _FINISH_WORDS):
            return "due"
        if words & {"earliest", "ready", "release", "open", "opening"} or words >= {"not", "before"}:
            if words & _FINISH_WORDS:
                return None
            return "window" if words >= {"opening", "hour"} else "earliest"
        return self._window_field(words) or self._amount_field(words)

    def _window_field(self, words: set[str]) -> str | None:
        """Return "earliest" or "latest" for one end of a time window, "window" for both ends, or else None."""
        if words & {"latest", "close", "closing"} or words >= {"not", "after"}:
            return "latest"
        if words & {"start", "begin", "end"} and self.delivery_end and len(self.core) > 1:
            return "latest" if "end" in words else "earliest"
        if words & _WINDOW_WORDS or (words & {"time", "available"} and words & {"from", "to", "until"}):
            if words & {"start", "from", "begin"} or self.is_window_minimum:
                return "earliest"
            return "latest" if words & {"end", "to", "until", "max"} else "window"
        return None

    def _amount_field(self, words: set[str]) -> str | None:
        """Return "duration", "load" or None."""
        is_service_time = words & {"service", "processing", "dwell"} and (self.is_cost or len(words) == 1)
        if "duration" in words or is_service_time:
            return None if words & {"travel", "driving", "drive"} else "duration"
        if words & {"load", "demand"} and not self.is_identifier:
            return "load"
        return None

    @property
    def is_window_minimum(self) -> bool:
        """Whether its "min" is a window's minimum, as in "tw_min", and not minutes, as in "window_end_min"."""
        ends = ("start", "from", "begin", "end", "to", "until", "max", "earliest", "latest", "open", "close")
        return "min" in self.words and self.has_any(*_WINDOW_WORDS) and not self.has_any(*ends)


def parse_heading(cell: str) -> Heading:
    return Heading(cell, _words_in(cell.meaning if isinstance(cell, MappedCell) else cell))


def parse_header(cells: list[str]) -> list[Heading]:
    """Parse the headings of a row together.

    A word that two unclear headings share, as in "from colour, to colour", only says what the jobs are. It is dropped.
    """
    headings = [parse_heading(cell) for cell in cells]
    examined = headings[:MAX_HEADINGS]
    unclear = [column for column, heading in enumerate(examined) if heading.rule_role is RuleRole.UNCLEAR]
    if len(unclear) == 2 and not any(heading.gives_direction for heading in examined):
        first, second = (set(headings[column].core) for column in unclear)
        shared = (first & second).difference(_COST_WORDS, _ORDER_HINTS, _AXES)
        for column in unclear:
            words = tuple(word for word in headings[column].words if word not in shared)
            headings[column] = Heading(cells[column], words)
    return headings


@lru_cache(maxsize=1024)
def _words_in(text: str) -> tuple[str, ...]:
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKC", text[:200]))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)  # This splits camel case.
    words = re.findall(r"[^\W\d_]+|\d+", text.casefold())
    return tuple(_singular(part) for word in words for part in _split_compound(word))


def _singular(word: str) -> str:
    if word.endswith("ies"):
        return f"{word[:-3]}y"
    if len(word) <= 2 or word.endswith(("ss", "us", "is")) or word in ("pos", "has", "its"):
        return word
    return word.removesuffix("s")


def _split_compound(word: str) -> list[str]:
    """Split a word such as "exitx" or "dependson", if known words make up all of it."""
    if not 3 < len(word) <= 30 or _singular(word) in _COMPOUND_PARTS:
        return [word]
    for first in filter(word.startswith, _COMPOUND_PARTS):
        for prefix in (first, f"{first}s"):
            if word.startswith(prefix):
                rest = _split_compound(word.removeprefix(prefix))
                if all(_singular(part) in _COMPOUND_PARTS for part in rest):
                    return [first, *rest]
    return [word]
