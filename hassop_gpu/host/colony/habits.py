"""How the default search's ants are split into colonies, and how they behave. It follows from `ants` and the problem."""

from ...kernels.guided.memory import MAX_COLONIES, Kind
from ...kernels.layout import Field
from ..backends.nests import GuidedNest

CROWD = 64
P = dict(
    SHARED=1600,
    WIDE=2,
    STEP=150,
    TRAILS=16,
    REBUILDS=116,
    SWAPS=230,
    FOCUS_CHANCE=160,
    TIED_CHANCE=90,
    DESCENT_SLACK=32,
    SAMPLES=8,
    STRINGS=3,
    STRING_LENGTH=10,
    TRAIL_LENGTH=24,
    SWAP_REACH=80,
    RANKS=12,
    EFFORT=800,
    REACH=150,
    BREADTH_BITS=4,
    HOT=9.0,
    COLD=0.08,
    POWER=1.7,
    CYCLE=3000,
    FLOOR=0.05,
    CLIP=8,
    CLIPM=256,
    SHARE=24,
    MINSTEPS=1,
    BAND=10,
    CELL=50,
    SWEEP=1,
    RADIUS=0.7,
    LUCK=16,
    REPLACE=0,
    LIMIT=2,
    LONGEST=0,
    M_DESCENT_SLACK=400,
    M_SAMPLES=24,
    M_SWAP_REACH=400,
    M_REBUILDS=96,
    M_SWAPS=192,
    M_HOT=5.0,
)


def colonies(n: int, ants: int) -> int:
    wanted = max(P["SHARED"] // n, int(P["WIDE"] * ants) // n, 1)
    return min(1 << (wanted.bit_length() - 1), ants, MAX_COLONIES)


def journal_entries(n: int, ants: int) -> int:
    return min(max((1 << 18) // ants, 512), 512 + 8 * n)


def settings(nest: GuidedNest) -> dict[Field, int]:
    n, team, entries = nest.n, nest.ants // nest.colonies, journal_entries(nest.n, nest.ants)
    steps = max(n // 16, 48) if team == 1 else max(n / P["SHARE"] / team, 24 / team, P["MINSTEPS"])
    if nest.ants >= CROWD:
        steps = P["MINSTEPS"]
    found = {Field[k]: v for k, v in P.items() if k in Field.__members__}
    if nest.block[Field.KIND] == Kind.MATRIX and not nest.block[Field.FLIPS]:
        found |= {Field[k[2:]]: v for k, v in P.items() if k[2:] in Field.__members__ and k[:2] == "M_"}
    if nest.colonies == 1:
        found[Field.TRAILS] = 0
    work = int(min(steps, 2000) * P["STEP"])
    return found | {
        Field.TURN_WORK: work,
        Field.TURN_LIMIT: int(work * P["LIMIT"]) if nest.ants >= CROWD else 1 << 30,
        Field.LONGEST: P["LONGEST"] or entries // 2,
        Field.GUARDS_BEST: n <= 1200 and team < 4,
    }
