"""Every time has a unit, and no column that looks like times is silently dropped."""

from pathlib import Path

import pytest

from hassop_gpu import InputError, Problem, read, solve

REPLY = '{"code": "Ok", "durations": [[0, 600], [1200, 0]], "distances": [[0, 5000], [7000, 0]]}'


@pytest.fixture
def table(tmp_path, monkeypatch):
    """Return a function that reads text as a file with windows. Further `files` are given by name."""
    monkeypatch.chdir(tmp_path)

    def read_text(text, name="p.csv", files=(), **reading):
        for path, content in {name: text, **dict(files)}.items():
            Path(path).write_text(content, "utf-8")
        return read(name, **{"windows": True, **reading})

    return read_text


def second_start(problem):
    """Return when the second job starts, if the jobs are done in the order in which they are listed."""
    return solve(problem, iterations=1, initial=problem.names, freeze=len(problem), backend="cpu").starts[1]


@pytest.mark.parametrize(
    "text, minutes",
    [
        ("1h 30m", 90),
        ("1h30", 90),
        ("1 hr, 5 mins", 65),
        ("PT1H30M", 90),
        ("P1DT2H", 1560),
        ("1,5 h", 90),
        ("90s", 1.5),
    ],
)
def test_a_duration_may_give_its_units(table, text, minutes):
    assert table(f'job,due (min),duration\na,9999,"{text}"\n').durations == [minutes]


@pytest.mark.parametrize("text", ["90", "1h 2h", "3 kg", "p", ""])
def test_a_duration_with_no_unit_of_time_is_refused_beside_minutes(table, text):
    with pytest.raises(InputError, match="duration|cell C2"):
        table(f"job,due (min),duration\na,9999,{text}\nb,9999,0\n")


@pytest.mark.parametrize(
    "heading, seconds",
    [
        ("changeover_hrs", 3600),
        ("ServiceSec", 1),
        ("time (m)", 60),
        ("length [m]", 60),
        ("cost per hour", 3600),
        ("min duration", None),
        ("driver's time", None),
        ("dist_km", None),
    ],
)
def test_a_heading_may_give_the_unit_of_durations(table, heading, seconds):
    text = f"job,due (s),{heading}\na,9999,1\n"
    if seconds is None:
        with pytest.raises(InputError, match="no unit is given"):
            table(text, columns={"duration": heading})
    else:
        assert table(text, columns={"duration": heading}).durations == [seconds]


def arcs_with_times(table, heading, **options):
    """Read two jobs with times in seconds, and arcs between them that cost 1 under this heading."""
    jobs = {"j.csv": "job,earliest (s)\na,1\nb,1\n"}
    arcs = f"from,to,{heading}\na,b,1\nb,a,1\n"
    return table(arcs, files=jobs, jobs="j.csv", columns={"cost": heading}, **options)


@pytest.mark.parametrize(
    "heading, speed, seconds",
    [
        ("changeover_hrs", None, 3600),
        ("ServiceSec", None, 1),
        ("time (m)", None, 60),
        ("length [m]", "1m/s", 1),
        ("dist_km", "1m/s", 1000),
    ],
)
def test_a_heading_may_give_the_unit_of_costs(table, heading, speed, seconds):
    assert second_start(arcs_with_times(table, heading, speed=speed)) == 1 + seconds


@pytest.mark.parametrize("heading", ["min duration", "cost per hour", "driver's time"])
def test_a_word_that_only_resembles_a_unit_gives_the_costs_none(table, heading):
    with pytest.raises(InputError, match="no unit is given"):
        arcs_with_times(table, heading)


@pytest.mark.parametrize(
    "cell, window",
    [
        ("1:00-3:00 PM", ("13:00", "15:00")),
        ("11-1 pm", ("11:00", "13:00")),
        ("9am - 5", ("09:00", "17:00")),
        ("0830-1015", ("08:30", "10:15")),
        ("[08:00, 09:30]", ("08:00", "09:30")),
        ("22:00-02:00", ("22:00", "26:00")),
        ("[[480, 600]]", (480, 600)),
        ("(7.5; 9.5)", (7.5, 9.5)),
        ("30-60 min", (30, 60)),
        ("8h-9h30", ("08:00", "09:30")),
        ("9:00-5:00", ("09:00", "17:00")),
        ("09:00-00:00", ("09:00", "24:00")),
    ],
)
def test_a_window_may_be_in_one_cell(table, cell, window):
    assert table(f'job,window\na,"{cell}"\nb,\n').windows[0] == window


def test_all_times_are_converted_to_the_first_columns_unit(table):
    problem = table("job,release (d),due_hours,processing (min)\na,1,36,720\nb,0,12,6 h\n")
    assert (problem.windows[0][0], problem.due, problem.durations) == (1, [1.5, 0.5], [0.5, 0.25])


def test_plain_times_beside_one_known_unit_need_theirs(table):
    text = "job,due,duration (min)\na,480,30\nb,600,45\n"
    with pytest.raises(InputError, match="no unit is given for 'due'.*--time-unit min"):
        table(text)
    assert table(text, time_unit="min").durations == [30, 45]


def test_mixed_units_are_refused_until_the_unknown_one_is_given(table):
    text = "job,release,due_days,processing_hours\na,0,2,12\nb,6,3,6\n"
    with pytest.raises(InputError, match="'due_days' in days.*'release' in no known unit.*--time-unit"):
        table(text)
    problem = table(text, time_unit="hours")
    assert (problem.windows[1][0], problem.due, problem.durations) == (6, [48, 72], [12, 6])
    with pytest.raises(InputError, match="one of ms, s, min, h, d, wk, not 'moon'"):
        table(text, time_unit="moon")


def test_min_means_minutes_unless_it_is_a_windows_minimum(table):
    assert table("job,tw_min,tw_max\na,5,9\nb,0,20\n").windows[0] == (5, 9)
    assert table("job,window_min,duration (h)\na,5-90,1\nb,0-200,1\n").durations == [60, 60]


@pytest.mark.parametrize("times", [("830", "1415", "1600"), ("8.30", "14.15", "16.00")])
def test_numbers_that_may_be_times_of_day_are_read_as_the_user_says(table, times):
    text = "job,due\na,{}\nb,{}\nc,{}\n".format(*times)
    with pytest.raises(InputError, match="could be the time 8:30"):
        table(text)
    assert table(text, assume="clock-times", begin="08:00").due == ["08:30", "14:15", "16:00"]
    assert table(text, assume="plain-times").due == list(map(float, times))


def test_unix_seconds_need_no_heading(table):
    assert table("job,due,duration (min)\na,1772700000,30\nb,1772790000,45\n").durations == [1800, 2700]


@pytest.mark.parametrize("cost", ["durations", "distances"])
def test_a_replys_seconds_are_the_travel_times_of_a_list_of_stops(table, cost):
    stops = {"s.csv": "name,earliest,latest\ndock,08:00,08:00\nmill,08:00,12:00\n"}
    problem = table(REPLY, "r.json", stops, jobs="s.csv", columns=f"cost={cost}")
    assert second_start(problem) == "08:10"
    assert problem.check(["dock", "mill"]) == {"durations": 600, "distances": 5000}[cost]


def test_a_list_of_arcs_has_costs_and_travel_times_for_families_too(table):
    jobs = {"j.csv": "job,family,earliest,duration (min)\nx,a,06:00,10\ny,b,,10\nz,a,,10\n"}
    problem = table("from,to,cost,hours\na,b,70,1.5\na,a,0,0\nb,b,0,0\n", files=jobs, jobs="j.csv", symmetric=True)
    assert (second_start(problem), problem.check(problem.names)) == ("07:40", 140)


def test_changeovers_in_hours_take_hours(table):
    changes = {"c.csv": "from,to,setup (h)\na,b,2\nb,a,1\n"}
    text = "job,tool,due_min,duration_min\nx,a,900,10\ny,b,900,10\n"
    assert second_start(table(text, files=changes, families="tool", changeovers="c.csv")) == 130


@pytest.mark.parametrize(
    "headings, times, speed, start",
    [
        ("x (m),y (m),earliest", ("08:00", ""), "6 km/h", "08:30"),
        ("x,y,earliest", ("08:00", ""), "6000 km/h", "08:30"),
        ("x_km,y_km,ready_sec", ("1", "1"), "1000m/s", 3001),
        ("x,y,ready_min", ("1", "1"), "60mph", 3001),
    ],
)
def test_a_speed_may_have_a_unit(table, headings, times, speed, start):
    assert second_start(table(f"{headings}\n0,0,{times[0]}\n3000,0,{times[1]}\n", speed=speed)) == start


def test_a_speed_that_cannot_be_used_says_why(table):
    for text, speed, cause in (("ready", "30km/h", "--time-unit min"), ("ready_min", "fast", "as in 30 km/h")):
        with pytest.raises(InputError, match=cause):
            table(f"x,y,{text}\n0,0,1\n3,0,1\n", speed=speed)
    problem = Problem.from_points([(0, 0), (1, 0)], metric="great-circle", begin="08:00", speed="10 mph")
    assert problem.speed == pytest.approx(16.09344)


def test_a_price_of_lateness_is_for_the_unit_that_it_names(table):
    text = "job,due,duration,fine/day\na,09:00,30,2880\nb,09:00,45,\n"
    assert table(text, lateness="fine/day", begin="08:00").lateness == [2, float("inf")]
    assert table(text, lateness="30/h", begin="08:00").lateness == [0.5, 0.5]


@pytest.mark.parametrize(
    "text, reading, due",
    [
        ("job,date,earliest,due\na,2026-04-13,07:00,09:00\nb,2026-04-14,22:00,01:00\n", {}, "2026-04-15 01:00"),
        ("job,due date,due time\na,13.4.2026,9:00\nb,14.4.2026,5 PM\n", {"begin": "2026-04-13"}, "2026-04-14 17:00"),
        ("job,Tag,earliest,due\na,1,07:00,09:00\nb,2,08:00,10:00\n", {"columns": "day=Tag"}, "34:00"),
        ("job,earliest,due\na,21:00,23:00\nb,00:30,02:00\n", {"start": "a"}, "26:00"),
        ("job,earliest,due\na,21:00,23:00\nb,00:30,02:00\n", {"assume": "same-day"}, "02:00"),
    ],
)
def test_a_time_gets_its_day_from_a_column_or_from_passing_midnight(table, text, reading, due):
    assert table(text, **reading).due[1] == due


def test_a_ride_has_windows_for_both_its_stops_and_a_load_between_them(table):
    headings = "ride,pickup_x,pickup_y,dropoff_x,dropoff_y,pickup window,dropoff_latest,service (min),load"
    problem = table(f"{headings}\nr,0,0,5,0,08:00-08:30,09:00,2,3\n", capacity=4)
    assert problem.windows == [("08:00", "08:30"), (None, "09:00")]
    assert (problem.durations, problem.loads) == ([2, 2], [3, -3])
    with pytest.raises(InputError, match="pickup_window=window or --columns dropoff_window=window"):
        table("ride,pickup_x,pickup_y,dropoff_x,dropoff_y,window\nr,0,0,5,0,08:00-08:30\n")


@pytest.mark.parametrize(
    "heading, cells",
    [
        ("Ankunft", "9:15 10:00"),
        ("Tag", "Mon Tue"),
        ("Fenster", "0800-0900 0900-1000"),
        ("Dauer", "1h30 20min"),
        ("stay_hrs", "1 2"),
        ("Start", "5 7"),
        ("Art", "Pickup Dropoff"),
        ("Eingang", "2026-01-02 2026-01-03"),
    ],
)
def test_a_column_that_looks_like_times_or_kinds_is_refused_unless_it_is_ignored(table, heading, cells):
    text = "name,x,y,due,load,{}\na,0,0,90,1,{}\nb,1,0,90,1,{}\n".format(heading, *cells.split())
    with pytest.raises(InputError, match=f"'{heading}' .* could change the answer"):
        table(text, capacity=5)
    assert len(table(text, capacity=5, columns={"ignore": heading})) == 2


def test_opening_hours_can_hold_the_whole_visit(table):
    problem = table("job,Zeit,duration\na,08:00-10:00,30\nb,,5\n", columns="hours=Zeit")
    assert (problem.windows[0], problem.due[0]) == (("08:00", None), "10:00")


SOLOMON = """C101

VEHICLE
NUMBER     CAPACITY
  25         200

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      40         50          0          0       1236          0
    1      45         68         10        912        967         90
    2      45         70         30        825        870         90
"""


def test_solomons_benchmark_files_are_read(table):
    problem = table(SOLOMON, "c101.txt", columns="latest=DUE DATE", capacity=200)
    assert (problem.windows[1], problem.durations, problem.loads) == ((912, 967), [0, 90, 90], [0, 10, 30])
    assert problem.costs[1, 2] == 2


@pytest.mark.parametrize(
    "name, text, cause",
    [
        ("a.svg", '<svg xmlns="http://www.w3.org/2000/svg"><path d="M0 0L1 1"/></svg>', "SVG drawing"),
        ("a.tap", "%\nO1000 (PART)\nN10 G00 X1. Y2.\nX3. Y4.\nX5. Y6.\nM30\n", "G-code"),
        ("a.dxf", "999\nmade by hand\n  0\nSECTION\n  2\nHEADER\n", "DXF drawing"),
        ("a.csv", "Name,Street,Town\nAnn,High St 1,Leeds\nBob,Low St 2,York\nCy,Mill Rd,Hull\n", "no positions"),
        ("a.csv", "Name,Street,Zip\nAnn,High St 1,10115\nBob,Low St 2,10117\n", "no positions"),
        ("a.csv", "job,processing time,due\nlid,4,12\nhinge,3,5\n", "add --windows or --lateness"),
    ],
)
def test_a_refusal_names_what_the_file_is(table, name, text, cause):
    with pytest.raises(InputError, match=cause):
        table(text, name, windows=False)
