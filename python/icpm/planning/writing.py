"""Writing a plan's file. docs/planning.md specifies it."""

from __future__ import annotations

import json
import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from icpm.errors import check_path
from icpm.files import PathLike, check_writable, write_text
from icpm.planning.phase import Message, Signal

if TYPE_CHECKING:
    from icpm.planning.plan import Plan

FORMAT_NAME = "gr-icpm plan"
FORMAT_VERSION = 1


def signal_document(signal: Signal) -> dict[str, Any]:
    if signal.ring:
        return {"modulation": "qam", "ring": signal.ring, "generators": signal.generators}
    return {"modulation": signal.modulation, "rotation": signal.rotation, "mapping": signal.mapping}


def message_document(message: Message) -> dict[str, Any]:
    return {
        "ranges": [(term.file, term.start, term.stop) for term in message.terms],
        "info_bytes": message.info_bytes,
        "receivers": message.receivers,
    }


def _pinned(plan: Plan) -> dict[str, Any]:
    """The keys on which the two ends must agree. The fingerprint covers them: never change them."""
    files: list[dict[str, Any]] = [{"size": size} for size in plan.sizes]
    for key, values in (("name", plan.files), ("sha256", plan.hashes)):
        for file, value in zip(files, values, strict=False):
            file[key] = value
    signals = dict.fromkeys(phase.signal for phase in plan.phases)
    numbers = {signal: number for number, signal in enumerate(signals, 1)}
    link, channel = plan.link, asdict(plan.link.channel)
    channel_keys = ("fading", "k_factor", "stbc", "rx_antennas", "doppler", "coherence")
    return {
        "waveform": link.waveform_settings,
        "channel": {key: channel[key] for key in channel_keys},
        "margin_db": link.margin_db,
        "files": files,
        "receivers": [
            {"name": each.name, "snr_db": each.snr_db, "wants": each.wants, "knows": each.knows}
            for each in plan.problem.receivers
        ],
        "signals": [signal_document(signal) for signal in signals],
        "phases": [
            {
                "signal": numbers[phase.signal],
                "code": phase.code,
                "block_bits": phase.block_bits,
                "blocks": phase.blocks,
                "messages": [message_document(message) for message in phase.messages],
            }
            for phase in plan.phases
        ],
    }


def fingerprinted_text(plan: Plan) -> str:
    return json.dumps(_pinned(plan), sort_keys=True, separators=(",", ":"))


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write JSON with a line for each file, receiver, signal and phase."""
    target = check_writable(check_path("path", path))
    document = {
        "format": FORMAT_NAME,
        "version": FORMAT_VERSION,
        "name": plan.name,
        "folder": os.path.relpath(plan.folder, target.parent.resolve()) if plan.files else ".",
        "symbol_rate": plan.link.symbol_rate,
        "symbols": plan.symbols,
        "baselines": dict(plan.baselines),
        "lower_bound": plan.lower_bound,
        "margins_db": plan.margins_db,
        "kept_to": plan.kept_to,
        "search_complete": plan.search_complete,
        **_pinned(plan),
    }
    lines = []
    for key, value in document.items():
        if isinstance(value, list):
            items = ",\n".join(f"  {json.dumps(item)}" for item in value)
            lines.append(f' "{key}": [\n{items}\n ]')
        else:
            lines.append(f' "{key}": {json.dumps(value)}')
    write_text(target, "{\n" + ",\n".join(lines) + "\n}\n")
