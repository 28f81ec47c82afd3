"""Histograms of what each arm has shown in each context, in a hash table of fixed size."""

from typing import NamedTuple

import numpy as np

from beamscout.policy.compiled import Ints, Singles, subroutine

ABSENT = -1
ID_BITS = 14
_KIND_BITS = 4
_INDEX_BITS = 22
_WAYS = 4
"""A key may be in any of this many adjacent rows."""
_READINGS_PER_CHANGE = 500.0
"""How long a histogram is expected to stay true."""


class Tables(NamedTuple):
    keys: Ints
    rows: Singles
    """For each key: the weight of each level, then their sum, then the weighted sum of the signal."""
    written: Ints
    """The tick of each row's last change."""


def empty_tables(size: int, levels: int) -> Tables:
    # Filled rather than zeroed, so that all the memory is taken at once instead of creeping up for days.
    return Tables(np.full(size, ABSENT), np.full((size, levels + 2), 0, np.float32), np.full(size, -1))


@subroutine
def key_of(arm_id: int, kind: int, i: int, j: int) -> int:
    """`i` and `j` say which context of that kind, such as which square of a grid."""
    mask = (1 << _INDEX_BITS) - 1
    return (((i & mask) << _INDEX_BITS | j & mask) << _KIND_BITS | kind) << ID_BITS | arm_id


def parts_of(key: int) -> tuple[int, int, int, int]:
    """The inverse of `key_of`, with `i` and `j` unsigned."""
    key, arm_id = divmod(key, 1 << ID_BITS)
    key, kind = divmod(key, 1 << _KIND_BITS)
    return arm_id, kind, *divmod(key, 1 << _INDEX_BITS)


@subroutine
def _first_row(key: int, size: int) -> int:
    mixed = (key ^ key >> 29) * 0x2545F4914F6CDD1D
    return (mixed >> 33 & 0x3FFFFFFF) * (size - _WAYS + 1) >> 30


@subroutine
def find(keys: Ints, key: int) -> int:
    if key != ABSENT:
        first = _first_row(key, len(keys))
        for row in range(first, first + _WAYS):
            if keys[row] == key:
                return row
    return ABSENT


@subroutine
def claim(tables: Tables, key: int, tick: int) -> int:
    """The key's row. A new key displaces whichever of its rivals was written longest ago."""
    row = find(tables.keys, key)
    if row == ABSENT:
        row = first = _first_row(key, len(tables.keys))
        for rival in range(first + 1, first + _WAYS):
            if tables.written[rival] < tables.written[row]:
                row = rival
        tables.keys[row] = key
        for column in range(tables.rows.shape[1]):
            tables.rows[row, column] = 0
    tables.written[row] = tick
    return row


@subroutine
def count(counts: Singles, level: int, signal: float, weight: float, forgetting: bool) -> None:
    """Add a reading to a row, and discount the rest by the chance that the room has just changed.

    That chance is tiny after an ordinary reading, and large after one that the row had all but ruled out.
    """
    levels = len(counts) - 2
    if forgetting:
        if_changed = weight / (_READINGS_PER_CHANGE * levels)
        if_not = (counts[level] + 1 / levels) / (counts[levels] + 1)
        for column in range(len(counts)):
            counts[column] *= if_not / (if_not + if_changed)
    counts[level] += weight
    counts[levels] += weight
    counts[levels + 1] += weight * signal
