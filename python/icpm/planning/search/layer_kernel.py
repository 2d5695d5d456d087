"""The best way to share one labelled symbol among several layers, each an XOR of streams.

Receivers decode the levels in order (multistage decoding). Each cancels the levels that it knows,
decodes those that it wants or can, and takes the rest as noise.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel

# What a receiver lacks of a layer, if that is not one member, which is then given by its place.
_NOTHING, _SEVERAL = -1, -2


@kernel
def best_layering(
    layers: np.ndarray,
    weights: np.ndarray,
    audiences: np.ndarray,
    knowers: np.ndarray,
    information: np.ndarray,
    shapes: np.ndarray,
    code_rates: np.ndarray,
    plain: bool,
    best_limits: np.ndarray,
    best_layout: np.ndarray,
) -> tuple[float, int]:
    """The greatest sum of weight times bits a symbol, and the labelling that gives it.

    Every labelling is tried with every way to give each layer a run of its levels. A layer is
    either sent as fast as its own audiences allow, or slowed so that those of the later layers can
    decode it too. If one of those lacks several members, they are XORed before the channel code.

    Args:
        layers: Streams [layer, member], with −1 after a layer's last.
        weights: The worth of a bit of each stream.
        audiences: Each stream's, as a uint64 mask.
        knowers: Likewise.
        information: [labelling, receiver, level, known levels], in bits a coded bit.
        shapes: [labelling] → its levels, the coded bits of a level in a symbol, and whether a
            level has room for only one channel code.
        code_rates: The rate that the channel code reaches, for information evenly from 0 to 1.
        plain: Whether all members of a level must have one rate.
        best_limits: Receives [level, member], the information that its channel code may count on.
        best_layout: Receives each level's layer.
    """
    depth, room = layers.shape
    sizes = np.zeros(depth, np.int64)
    receivers, last_layer = np.empty(64, np.int64), np.empty(64, np.int64)
    lacks, wants = np.empty((depth, 64), np.int64), np.empty((depth, 64), np.bool_)
    everyone, count = np.uint64(0), 0
    for layer in range(depth):
        while sizes[layer] < room and layers[layer, sizes[layer]] >= 0:
            everyone |= audiences[layers[layer, sizes[layer]]]
            sizes[layer] += 1
    for receiver in range(information.shape[1]):
        bit = np.uint64(1) << np.uint64(receiver)
        if everyone & bit:
            receivers[count] = receiver
            for layer in range(depth):
                lacks[layer, count], wants[layer, count] = _NOTHING, False
                for member in range(sizes[layer]):
                    stream = layers[layer, member]
                    if not knowers[stream] & bit:
                        lacks[layer, count] = (
                            member if lacks[layer, count] == _NOTHING else _SEVERAL
                        )
                    if audiences[stream] & bit:
                        wants[layer, count], last_layer[count] = True, layer
            count += 1

    limits, layout = np.empty_like(best_limits), np.empty_like(best_layout)
    known, heard = np.empty(count, np.int64), np.empty(count)
    steps, best_worth, best_labelling = len(code_rates) - 1, 0.0, -1
    for labelling in range(len(shapes)):
        levels, width = shapes[labelling, 0], shapes[labelling, 1]
        for cuts in range(1 << (levels - 1)):
            layout[0] = 0
            for level in range(1, levels):
                layout[level] = layout[level - 1] + (cuts >> (level - 1) & 1)
            if layout[levels - 1] != depth - 1:
                continue
            for slowed in range(1 << (depth - 1)):
                for index in range(count):
                    known[index] = 0
                    for level in range(levels):
                        if lacks[layout[level], index] == _NOTHING:
                            known[index] |= 1 << level
                worth = 0.0
                for level in range(levels):
                    layer = layout[level]
                    one_rate, lowest = plain or shapes[labelling, 2] != 0, 1.0
                    for member in range(sizes[layer]):
                        limits[level, member] = 1.0
                    for index in range(count):
                        heard[index] = information[labelling, receivers[index], level, known[index]]
                        member = lacks[layer, index]
                        is_served = slowed >> layer & 1 != 0 and last_layer[index] > layer
                        if member != _NOTHING and (wants[layer, index] or is_served):
                            lowest = min(lowest, heard[index])
                            if member == _SEVERAL:
                                one_rate = True
                            else:
                                limits[level, member] = min(limits[level, member], heard[index])
                    if code_rates[int(lowest * steps)] == 0:
                        worth = 0.0
                        break
                    for member in range(sizes[layer]):
                        if one_rate:
                            limits[level, member] = lowest
                        rate = code_rates[int(limits[level, member] * steps)]
                        worth += weights[layers[layer, member]] * width * rate
                    for index in range(count):
                        member = lacks[layer, index]
                        is_one_word = member >= 0 or (member == _SEVERAL and one_rate)
                        if is_one_word and heard[index] >= limits[level, max(member, 0)]:
                            known[index] |= 1 << level
                if worth > best_worth:
                    best_worth, best_labelling = worth, labelling
                    for level in range(levels):
                        best_layout[level] = layout[level]
                        for member in range(sizes[layout[level]]):
                            best_limits[level, member] = limits[level, member]
    return best_worth, best_labelling
