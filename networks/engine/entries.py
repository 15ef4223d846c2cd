"""The numbers by which a NetCon tells a bundle which slots it reaches, and with which weights.

dm_terms.inc describes the three kinds of entry, and reads them.
"""

from typing import NamedTuple

import numpy as np

BASE = 1024  # of the digits of an entry; slots count from 1 to one less than this
PROFILE_LENGTH = 1024
SLOTS_AN_ENTRY = 5  # if they all have the full weight
SHORTEST_RUN = 16
FULL_WEIGHT = 0.5
WEIGHT_GRAIN = 2.0**-42  # a weight is then the same whichever slot it is added to


class Entries(NamedTuple):
    """Entries and their presynaptic cells, in order of gid, with the weights that runs refer to."""

    gids: np.ndarray
    values: np.ndarray
    profile: np.ndarray


def as_entries(gids: np.ndarray, slots: np.ndarray, weights: np.ndarray) -> Entries:
    """Encode connections as entries. They must be in order of slot, with weights up to `FULL_WEIGHT`."""
    order = _order_of(gids)
    gids = gids[order]
    slots = slots[order]
    weights = np.rint(weights[order] / WEIGHT_GRAIN) * WEIGHT_GRAIN
    runs, is_left = _runs(gids, slots, weights)
    left_gids, left_values = _one_by_one(gids[is_left], slots[is_left], weights[is_left])
    gids = np.concatenate([runs.gids, left_gids])
    order = _order_of(gids)
    return Entries(gids[order], np.concatenate([runs.values, left_values])[order], runs.profile)


def in_groups(gids: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Group equal, sorted gids. Returns where each group starts, and each gid's place in its group."""
    indices = np.arange(len(gids))
    is_first = np.diff(gids, prepend=-1) != 0
    places = (indices - np.maximum.accumulate(indices * is_first)) % most
    return np.flatnonzero(places == 0), places


def _order_of(gids: np.ndarray) -> np.ndarray:
    """Give the stable sorting order of gids.

    The gids are narrowed first, as NumPy sorts integers of up to 16 bits several times faster.
    """
    return np.argsort(gids.astype(np.min_scalar_type(gids.max(initial=0))), kind="stable")


def _runs(gids: np.ndarray, slots: np.ndarray, weights: np.ndarray) -> tuple[Entries, np.ndarray]:
    """Make an entry for each long run of consecutive slots whose weights the profile has, or can take.

    On a ring all presynaptic cells have the same weights, shifted, so one profile serves them all. Also
    returns whether each connection is left over.
    """
    starts = np.flatnonzero((np.diff(gids, prepend=-1) != 0) | (np.diff(slots, prepend=-1) != 1))
    lengths = np.diff(starts, append=len(gids))
    long_runs = np.flatnonzero(lengths >= SHORTEST_RUN)
    longest_first = long_runs[np.argsort(-lengths[long_runs], kind="stable")]
    is_left = np.ones(len(gids), dtype=bool)
    profile = b""
    run_gids = []
    values = []
    for start, length in zip(starts[longest_first].tolist(), lengths[longest_first].tolist(), strict=True):
        run = slice(start, start + length)
        wanted = weights[run].tobytes()
        offset, misplaced = divmod(profile.find(wanted), weights.itemsize)
        if offset < 0 or misplaced:
            offset = len(profile) // weights.itemsize
            if offset + length > PROFILE_LENGTH:
                continue
            profile += wanted
        is_left[run] = False
        run_gids.append(gids[start])
        values.append(slots[start] + BASE * (length + BASE * offset))
    runs = Entries(np.array(run_gids, dtype=int), np.array(values, dtype=float), np.frombuffer(profile))
    return runs, is_left


def _one_by_one(gids: np.ndarray, slots: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Make entries that name their slots singly. Returns their gids and their values."""
    if not len(gids) or np.any(weights != FULL_WEIGHT):
        return gids, slots + weights
    starts, digit = in_groups(gids, SLOTS_AN_ENTRY)
    place_values = np.power(float(BASE), np.arange(SLOTS_AN_ENTRY))
    return gids[starts], -np.add.reduceat(slots * place_values[digit], starts)
