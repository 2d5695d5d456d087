"""Designs by trying everything, from the definitions, sharing no code with the designer."""

import functools
import itertools
import random

import numpy as np

from icpm.coding.problem import Problem, Receiver
from icpm.phy.signal_sets import labelled_set


def random_problem(seed, messages, density, floors=()):
    """Receiver i wants message i, or now and then another one, or two."""
    draw, numbers = random.Random(seed), range(1, messages + 1)
    receivers = []
    for number in numbers:
        wants = (number,) if draw.random() < 0.75 else draw.sample(numbers, draw.choice([1, 2]))
        knows = tuple(m for m in numbers if m not in wants and draw.random() < density)
        floor = draw.choice(floors) if floors and draw.random() < 0.4 else 0.0
        receivers.append(Receiver(f"R{number}", wants, knows, floor))
    return Problem(messages, receivers)


def unicast_problem(seed, messages, density):
    draw, numbers = random.Random(seed), range(1, messages + 1)
    knows = {m: [k for k in numbers if k != m and draw.random() < density] for m in numbers}
    return Problem(messages, [Receiver(f"R{m}", (m,), knows[m]) for m in numbers])


def label_pairs(problem, sums):
    """For each demand, the pairs of labels in one effective set: those that disagree on its
    message, and all of them. None if some demand cannot decode."""
    vectors = np.array(list(itertools.product((0, 1), repeat=problem.messages)))
    labels = np.zeros(len(vectors), int)
    for terms in sums:
        labels = 2 * labels + vectors[:, np.array(terms) - 1].sum(axis=1) % 2
    differ = vectors[:, None] != vectors
    found = []
    for demand in problem.demands:
        alike = ~differ[:, :, np.array(demand.receiver.knows, int) - 1].any(axis=2)
        first, second = np.nonzero(alike & differ[:, :, demand.message - 1])
        if (labels[first] == labels[second]).any():
            return None
        across = zip(labels[first].tolist(), labels[second].tolist(), strict=True)
        within = zip(*(labels[side].tolist() for side in np.nonzero(alike)), strict=True)
        found.append(
            tuple(tuple(sorted({p for p in ps if p[0] < p[1]})) for ps in (across, within))
        )
    return found


@functools.cache
def row_spaces(messages, length):
    """One list of sums for each space of `length` dimensions."""
    spaces = {frozenset([0]): ()}
    for _ in range(length):
        spaces = {
            space | {each ^ mask for each in space}: (*masks, mask)
            for space, masks in spaces.items()
            for mask in range(1 << messages)
            if mask not in space
        }
    numbers = range(1, messages + 1)
    return [[[m for m in numbers if mask >> m - 1 & 1] for mask in ms] for ms in spaces.values()]


def valid_codes(problem, length):
    return [sums for sums in row_spaces(problem.messages, length) if label_pairs(problem, sums)]


def minrank(problem):
    return next(length for length in itertools.count(1) if valid_codes(problem, length))


@functools.cache
def _permutations(size):
    return np.array(list(itertools.permutations(range(size))))


@functools.lru_cache(maxsize=400)
def _nearest(pairs, modulation, length, rotation, mapping):
    """The least distance among `pairs`, and how many have it, for each mapping."""
    places = _permutations(1 << length) if mapping is None else np.argsort(mapping)[None]
    points = labelled_set(modulation).points(length, rotation)
    first, second = np.array(pairs).T
    apart = np.abs(points[:, None] - points).round(8)[places[:, first], places[:, second]]
    least = apart.min(axis=1)
    return least, (apart == least[:, None]).sum(axis=1)


def best_score(problem, sums, objective, modulation="psk", rotation=0.0, mapping=None):
    """The lexicographically best of all mappings (or of one); () if none meets the floors."""
    setting = (modulation, len(sums), rotation, mapping)
    pairs = label_pairs(problem, sums)
    distances, counts = zip(*(_nearest(across, *setting) for across, _ in pairs), strict=True)
    leading = []
    if objective == "min-distance":
        leading = [_nearest(within, *setting)[0] for _, within in pairs]
    elif objective == "max-min":
        leading = [np.min(distances, axis=0)]
    floors = np.array([demand.receiver.floor for demand in problem.demands])
    alive = np.flatnonzero((np.array(distances) >= floors[:, None] - 1e-7).all(axis=0))
    if not len(alive):
        return ()
    columns = [*leading, *distances, *(-count for count in counts)]
    for column in columns:
        alive = alive[column[alive] == column[alive].max()]
    return tuple(column[alive[0]] for column in columns)


def score_of(scheme, objective):
    setting = (scheme.modulation, scheme.rotation, scheme.mapping)
    return best_score(scheme.problem, scheme.code.sums, objective, *setting)
