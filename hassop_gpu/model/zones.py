"""Time zones: the one that the user names, and the one in which a pattern of working hours holds."""

import datetime as dt
from typing import Any
from zoneinfo import ZoneInfo

from ..errors import InputError
from .assumptions import is_verbatim

ADVICE = "--time-zone Europe/Berlin (in Python, time_zone=)"


def checked_zone(given: Any) -> dt.tzinfo | None:
    """Return the zone of a name or an object. One of pytz is replaced, since it does not follow sums of dates."""
    given = getattr(given, "zone", None) or given
    if given is None or isinstance(given, dt.tzinfo):
        return given
    try:
        return ZoneInfo(given)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(f"{given!r} is no known time zone; name one as in {ADVICE}") from None


def name_of(zone: dt.tzinfo | None) -> str | None:
    """Return the name by which `checked_zone` finds a zone again, if it has one."""
    return zone.key if isinstance(zone, ZoneInfo) else None


def zone_of_hours(dates: list[dt.datetime], begin: Any) -> dt.tzinfo | None:
    """Return the zone in which a pattern of working hours holds, if the user has named none and the dates have zones.

    It is the named zone of `begin`, or else the only named one, or else the offset that all dates share. Dates in UTC
    say nothing about where the work is done. A stored problem has the zone of its first date, for which None stands.
    """
    if is_verbatim():
        return None
    if _is_named(own := checked_zone(getattr(begin, "tzinfo", None))):
        return own
    distinct = {id(date.tzinfo): date.tzinfo for date in dates}.values()
    zones = {str(zone): zone for zone in map(checked_zone, distinct)}
    if len(named := list(filter(_is_named, zones.values()))) == 1:
        return named[0]
    if len(zones) == 1 and dates[0].utcoffset():
        return dates[0].tzinfo
    raise InputError(f"the working hours need a time zone, as the dates are in {' and '.join(zones)}; give {ADVICE}")


def _is_named(zone: dt.tzinfo | None) -> bool:
    """Return whether a zone is that of a place, and so knows when the clocks change there."""
    return zone is not None and zone.utcoffset(None) is None
