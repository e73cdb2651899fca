"""Working hours, time zones, placeholder dates and the beginning of an order."""

import datetime as dt
import json
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from hassop_gpu import InputError, Problem, read, solve

BERLIN = ZoneInfo("Europe/Berlin")  # The clocks go forward there on Sunday, 29 March 2026.
WEEK = "Mon-Fri 08:00-16:00"


def finish(hours, working_hours, begin="2026-03-02 00:00", **more):
    """Return when one job ends. 2 March 2026 is a Monday."""
    problem = Problem(durations=[60 * hours], working_hours=working_hours, begin=begin, **more)
    return str(solve(problem, backend="cpu").finish)


@pytest.mark.parametrize(
    "pattern, hours, expected",
    [
        ("Mon-Fri 9-5", 9, "03-03 10:00"),
        ("Mon-Fri 8:30-4:30", 9, "03-03 09:30"),
        ("9am-5", 9, "03-03 10:00"),
        ("Mon-Fri 8-12, 1-5 pm", 5, "03-02 14:00"),
        ("Mon-Fri 22-6", 8, "03-03 06:00"),
        ("daily 06:00-06:00", 30, "03-03 06:00"),
        ("daily 8-16; Tue closed", 9, "03-04 09:00"),
        (f"{WEEK}; 2026-03-03 closed", 9, "03-04 09:00"),
        (f"{WEEK}; 2026-03-02 08:00-10:00", 3, "03-03 09:00"),
        (f"{WEEK}; 2026-03-03 to 2026-06-30 closed", 9, "07-01 09:00"),
        ("2026-03-02 8-10; 2026-03-03 closed; 2026-03-05 8-10", 3, "03-05 09:00"),
        (
            pd.DataFrame({"day": ["Mon", "Tue", "Wed"], "from": "08:00", "to": "16:00", "open": [1, 0, 1]}),
            9,
            "03-04 09:00",
        ),
    ],
)
def test_working_hours_are_read_as_people_write_them(pattern, hours, expected):
    assert finish(hours, pattern) == f"2026-{expected}"


@pytest.mark.parametrize("shift, expected", [("09:00-05:00", "21:00"), ("8-8", "20:00"), ("1-5", "05:00")])
def test_a_shift_that_could_be_on_either_clock_is_refused(shift, expected):
    with pytest.raises(InputError, match="--assume 24-hour-clock"):
        finish(12, f"Mon-Fri {shift}")
    assert finish(12, f"Mon-Fri {shift}", assume="24-hour-clock").endswith(expected)


def test_a_shift_that_is_assumed_on_the_24_hour_clock_keeps_that_meaning_when_stored(hassop):
    Path("j.csv").write_text("job,duration (h)\na,12\n")
    words = "--working-hours=Mon-Fri 9-5", "--begin=2026-03-02", "--assume=24-hour-clock"
    assert hassop("convert", "j.csv", "p.json", *words)[0] == 0
    assert solve(read("p.json"), backend="cpu").finish == "2026-03-02 21:00"


@pytest.mark.parametrize(
    "given",
    [
        {"begin": "2026-03-27 08:00", "time_zone": "Europe/Berlin"},
        {"begin": "2026-03-27T07:00Z", "time_zone": BERLIN},
        {"begin": pd.Timestamp("2026-03-27 08:00", tz="Europe/Berlin")},
        {
            "begin": dt.datetime(2026, 3, 27, 8, tzinfo=BERLIN),
            "windows": [(dt.datetime(2026, 3, 26, tzinfo=ZoneInfo("Asia/Tokyo")), None)],
        },
    ],
)
def test_working_hours_follow_their_zone_across_a_change_of_the_clocks(given):
    assert finish(9, WEEK, **given).replace(":00:00+", ":00+") == "2026-03-30 09:00+02:00"


@pytest.mark.parametrize("begin, due", [("07:00Z", "12:00Z"), ("08:00+01:00", "12:00+02:00")])
def test_offsets_alone_do_not_give_working_hours_a_zone(begin, due):
    with pytest.raises(InputError, match="--time-zone"):
        finish(9, WEEK, f"2026-03-27T{begin}", due=[f"2026-03-31T{due}"])


def test_an_unknown_zone_is_named():
    with pytest.raises(InputError, match="'Berlin' is no known time zone"):
        finish(9, WEEK, time_zone="Berlin")


def test_a_zone_is_stored(hassop):
    Path("j.csv").write_text("job,duration (h)\na,9\n")
    words = f"--working-hours={WEEK}", "--begin=2026-03-27 08:00", "--time-zone=Europe/Berlin"
    assert hassop("convert", "j.csv", "p.json", *words)[0] == 0
    assert json.loads(Path("p.json").read_text())["version"] == 5
    assert solve(read("p.json"), backend="cpu").finish == "2026-03-30 09:00+02:00"


@pytest.mark.parametrize(
    "early", ["1900-01-01", "1899-12-30", "0001-01-01", "1970-01-01", "0000-00-00", dt.datetime.min]
)
@pytest.mark.parametrize("late", ["9999-12-31", "9999-12-31 23:59:59", dt.date.max, pd.Timestamp.max, "1900-01-01"])
def test_a_placeholder_date_stands_for_none(early, late):
    windows = [(early, None), ("2026-03-02 08:00", None)]
    problem = Problem(windows=windows, due=[late, "2026-03-02 09:00"], durations=60, working_hours=WEEK)
    assert [str(start)[:16] for start in solve(problem, backend="cpu").starts] == [
        "2026-03-02 08:00",
        "2026-03-02 09:00",
    ]


def test_times_that_are_all_in_1900_are_no_placeholders():
    problem = Problem(windows=[("1900-01-01 08:00", "1900-01-01 09:00")], durations=5)
    assert solve(problem, backend="cpu").finish == "1900-01-01 08:05"


def test_an_order_by_the_clock_does_not_begin_at_midnight():
    problem = Problem(windows=[("08:00", "09:00"), (None, None)], durations=30, before=[(1, 0)])
    assert solve(problem, backend="cpu").starts == ["08:00", "08:30"]


@pytest.mark.parametrize("initial_times, starts", [(None, [30, 37]), ([12, 12], [12, 19])])
def test_the_first_changeover_takes_its_time_beside_travel_times(initial_times, starts):
    problem = Problem(
        families=["red", "red"],
        changeovers=30,
        initial_family="white",
        travel_times=[[0, 2], [2, 0]],
        durations=5,
        initial_times=initial_times,
    )
    assert solve(problem, backend="cpu").starts == starts


def test_the_first_changeover_takes_the_time_that_a_list_of_arcs_gives(hassop):
    Path("c.csv").write_text("from,to,cost,minutes\nwhite,red,500,20\nred,white,900,45\n")
    Path("j.csv").write_text("job,family,duration (min)\ndoor,red,10\n")
    words = "--jobs=j.csv", "--initial-family=white", "--begin=08:00"
    assert hassop("convert", "c.csv", "p.json", *words)[0] == 0
    result = solve(read("p.json"), backend="cpu")
    assert (result.cost, result.starts) == (500, ["08:20"])
