"""The texts whose hashes recordings and saved sweeps store. docs/fingerprints.md specifies them.

Nothing here may follow how things are displayed, or how a class orders its fields. A field that
is added later enters the text only where it differs from its default.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

from icpm.coding.problem import Receiver
from icpm.phy.channel_model import ChannelModel
from icpm.phy.signal_sets import SignalSet

_CHANNEL_FIELDS = ("fading", "k_factor", "stbc", "rx_antennas", "doppler", "coherence")


def scheme_text(messages: int, signal_set: SignalSet) -> str:
    """What identifies the signal of a scheme.

    >>> scheme_text(5, icpm.load_scenario("sudhakaran-2.1").scheme.signal_set)
    '[5, "(x1, x2+x3, x4+x5)", "psk", [0, 1, 2, 3, 4, 5, 6, 7], "0.000000"]'
    """
    code, rotation = signal_set.code.fingerprint_text, f"{signal_set.rotation:.6f}"
    return _encode([int(messages), code, signal_set.modulation, signal_set.mapping, rotation])


def sweep_text(
    signal: bytes, receivers: Sequence[Receiver], channel: ChannelModel, symbol_energy: float
) -> str:
    """What identifies a sweep, given the fingerprint of its `signal`."""
    listed = [[each.name, each.wants, each.knows] for each in receivers]
    return _encode([signal.hex(), listed, _channel_fields(channel), f"{symbol_energy:.9f}"])


def _channel_fields(channel: ChannelModel) -> list[Any]:
    later = {
        field.name: getattr(channel, field.name)
        for field in dataclasses.fields(channel)
        if field.name not in _CHANNEL_FIELDS and getattr(channel, field.name) != field.default
    }
    first = [getattr(channel, name) for name in _CHANNEL_FIELDS]
    return [*first, later] if later else first


def _encode(fields: list[Any]) -> str:
    return json.dumps(fields, ensure_ascii=True, separators=(", ", ": "), sort_keys=True)
