"""SOP-3-exchange: the choice of h, and when to apply a move.

A node's turn is a forward scan with h at its place, then a backward scan from the same place. The best move of the
whole neighbourhood needs every turn, so the host pairs that rule with the sequential selection.
"""

from ..._jit.integers import least, most, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes, sync, width
from .labeling import best_closing, rights_after, scan_from, scan_lefts
from .layout import Instance, PaperField
from .memory import Ant, ExchangeFirst, Saved, Selection
from .three_exchange import NOWHERE, Move, exchange, locate

OR_LENGTH = 3
LAST_STAMP = 1 << 30


@routine
def begin(ant: Ant, n: int, selection: int) -> None:
    locate(ant.order, word(0), n)
    for place in lanes(0, n):
        ant.labels[place], ant.queued[place] = 0, 1
        ant.stack[n - 1 - place] = ant.order.nodes[place]
    if lane() == 0:
        saved = ant.saved
        saved[Saved.CURSOR], saved[Saved.H] = n if selection == Selection.STACK else word(0), NOWHERE
        saved[Saved.STAMP], saved[Saved.GAIN], saved[Saved.CHANGED] = 0, 0, 0
    sync()


@routine
def next_h(ant: Ant, n: int, selection: int, cursor: int) -> tuple[int, int]:
    """The place whose turn it is, or NOWHERE at the end of a sweep, and the new cursor."""
    if selection == Selection.STACK:
        if cursor == 0:
            return word(NOWHERE), cursor
        cursor -= 1
        h = ant.order.places[ant.stack[cursor]]
    else:
        while cursor < n and selection == Selection.DONT_LOOK and ant.queued[ant.order.nodes[cursor]] == 0:
            cursor += 1
        if cursor == n:
            return word(NOWHERE), word(0)
        h = cursor
        cursor += 1
    sync()
    if lane() == 0:
        ant.queued[ant.order.nodes[h]] = 0
    sync()
    return h, cursor


@routine
def apply(ant: Ant, n: int, move: Move, selection: int, cursor: int) -> int:
    """Wake the move's six end nodes, and make it. Returns the new cursor."""
    for k in word_range(0, 6, 1):
        node = ant.order.nodes[(move.j if k < 2 else move.i if k < 4 else move.h) + 1 - (k & 1)]
        push = selection == Selection.STACK and ant.queued[node] == 0
        sync()
        if lane() == 0:
            ant.queued[node] = 1
            if push:
                ant.stack[cursor] = node
        sync()
        cursor += word(push)
    exchange(ant.order, ant.spare, n, move)
    return cursor


@routine
def fresh_stamp(ant: Ant, n: int, stamp: int) -> int:
    if stamp < LAST_STAMP:
        return stamp + n
    for node in lanes(0, n):
        ant.labels[node] = 0
    sync()
    return n


@routine
def descend(colony: View, instance: Instance, ant: Ant, budget: int) -> tuple[bool, int]:
    """Improve the order until no turn is left (True) or the budget is spent (False). Also returns the rest of it."""
    n, saved = instance.n, ant.saved
    selection, rule = colony[PaperField.SELECTION], colony[PaperField.EXCHANGE_FIRST]
    longest = word(OR_LENGTH) if colony[PaperField.OR_EXCHANGE] != 0 else n
    cursor = saved[Saved.CURSOR]
    h = saved[Saved.H]
    scanned = saved[Saved.SCANNED]
    stamp = saved[Saved.STAMP]
    best = saved[Saved.GAIN]
    move = Move(saved[Saved.MOVE_H], saved[Saved.MOVE_I], saved[Saved.MOVE_J])
    changed, finished = saved[Saved.CHANGED], False
    while budget > 0 and not finished:
        if h == NOWHERE:
            h, cursor = next_h(ant, n, selection, cursor)
            scanned = word(0)
        if h == NOWHERE:
            finished = best == 0 and (changed == 0 or selection == Selection.STACK)
            changed, due = word(0), best > 0  # only `best` gets here with a move in hand
        else:
            # `scanned` counts the left segments tried: forward from 0, backward from n.
            mode, done = (word(1), scanned) if scanned < n else (word(-1), scanned - n)
            scan = scan_from(instance, ant, h, mode)
            lefts = least(longest, rights_after(scan, h + mode))
            if done == 0:
                stamp = fresh_stamp(ant, n, stamp)
            if done < lefts:
                closing = best_closing(instance, ant, scan)
                while done < lefts and budget > 0 and (best == 0 or rule > ExchangeFirst.I):
                    gain, found, work = scan_lefts(instance, ant, scan, closing, done, lefts, stamp, rule)
                    if gain > best:
                        best, move = gain, found
                    done += width()
                    budget -= work
                budget -= lefts
            scanned = (word(0) if mode > 0 else n) + least(done, most(lefts, 0))
            if done >= lefts:
                scanned = n if mode > 0 else 2 * n
            due = best > 0 and (rule <= ExchangeFirst.I or (rule == ExchangeFirst.H and scanned == 2 * n))
            if due or scanned == 2 * n:
                if due and selection != Selection.STACK:
                    cursor = h  # a sweep stays at a place for as long as it gains there
                h = word(NOWHERE)
        if due:
            cursor = apply(ant, n, move, selection, cursor)
            best, changed = word(0), word(rule != ExchangeFirst.BEST)
        budget -= width()
    sync()
    if lane() == 0:
        saved[Saved.CURSOR] = cursor
        saved[Saved.H] = h
        saved[Saved.SCANNED] = scanned
        saved[Saved.STAMP] = stamp
        saved[Saved.GAIN], saved[Saved.CHANGED] = best, changed
        saved[Saved.MOVE_H], saved[Saved.MOVE_I], saved[Saved.MOVE_J] = move
    sync()
    return finished, budget
