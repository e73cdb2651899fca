"""Plan a courier's day: shops with opening hours, parcels to carry between them, and a bike that holds 30 kg.

Positions are in km. Pass a file name to save a picture.
"""

import sys

from hassop_gpu import Problem, plot_schedule, solve

# Each stop has a position, an earliest and a latest start, the minutes spent there, and the kg loaded or unloaded.
# After the depot, each pickup is followed by its delivery.
STOPS = {
    "depot": ((0.0, 0.0), "08:00", "15:00", 0, 0),
    "bakery": ((1.2, 0.8), "08:00", "08:45", 5, 18),
    "school": ((3.5, 2.6), "09:00", "10:00", 10, -18),
    "surgery": ((2.9, -1.4), "08:30", "11:00", 5, 2),
    "laboratory": ((-1.8, 2.9), None, "12:00", 5, -2),
    "printer": ((3.8, 1.1), "09:00", None, 10, 20),
    "town hall": ((0.4, 2.2), "10:00", "12:30", 10, -20),
    "florist": ((-0.9, 1.5), "09:30", None, 5, 6),
    "hotel": ((-2.6, -0.7), "11:30", "13:00", 5, -6),
    "pharmacy": ((1.9, -0.9), "08:30", "12:30", 5, 4),
    "care home": ((-2.4, 1.2), "11:00", "14:00", 10, -4),
}
names = list(STOPS)
points, earliest, latest, minutes, kilograms = zip(*STOPS.values(), strict=True)

problem = Problem.from_points(
    points,
    names=names,
    before=list(zip(names[1::2], names[2::2], strict=True)),
    start="depot",
    round_trip=True,
    windows=list(zip(earliest, latest, strict=True)),
    durations=minutes,
    speed=15,  # The unit is km an hour.
    loads=kilograms,
    capacity=30,
)
result = solve(problem, time_limit=1)

assert result.starts and result.waits and result.loads  # They are None only for problems without times or loads.
for stop, start, wait, load in zip(result.order, result.starts, result.waits, result.loads, strict=True):
    line = f"{start[:5]}  {stop:12} {load:3} kg on board"
    if wait:
        line += f", after a wait of {wait:.0f} min"
    print(line)
obvious = Problem.from_points(points, round_trip=True).check(range(len(points)))
print(f"Back at {result.finish[:5]}, after {result.cost:.1f} km")
print(f"One parcel at a time would be {obvious:.1f} km: a saving of {1 - result.cost / obvious:.0%}")

if __name__ == "__main__" and len(sys.argv) > 1:
    plot_schedule(problem, result).figure.savefig(sys.argv[1], dpi=110)
