"""The fountain code as its page specifies it, and frames lost at random or in bursts."""

import numpy as np

MASK = (1 << 64) - 1


def splitmix(key, position):
    z = (key + position * 0x9E3779B97F4A7C15) & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


def terms(number, k):
    """docs/frame-format-contents.md, as an integer with a bit for each source piece."""
    key, chosen = splitmix(0, number), 0
    if k <= 1024:
        chosen = sum(splitmix(key, word) << 64 * word for word in range(16)) % (1 << k)
    else:
        for draw in range(512):
            chosen ^= 1 << ((splitmix(key, draw) >> 32) * k >> 32)
    return chosen | 1 << number % k


def losses(share, burst, seed):
    """Whether each frame gets through a two-state channel with bursts of this mean length."""
    rng, lost = np.random.default_rng(seed), False
    while True:
        if burst == 1:
            lost = rng.random() < share
        else:
            lost = rng.random() < (1 - 1 / burst if lost else share / (1 - share) / burst)
        yield not lost
