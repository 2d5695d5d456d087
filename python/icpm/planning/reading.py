"""Reading a plan's file, and checking that it delivers what it says."""

from __future__ import annotations

import contextlib
import json
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from icpm.coding.problem import MAX_MESSAGES, Problem, Receiver, check_name
from icpm.errors import InputError, check_choice, check_integer, check_number, check_path, refusal
from icpm.fec.nr.code import BLOCK_BITS
from icpm.files import PathLike
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.planning.codes import MIN_INFO_BYTES
from icpm.planning.folders import check_file_name
from icpm.planning.link import PlannedLink
from icpm.planning.phase import Message, PlannedPhase, Signal
from icpm.planning.plan import BASELINES, MAX_PHASES, MAX_PLANNED_RECEIVERS, Plan
from icpm.planning.verification import check_delivery
from icpm.planning.writing import FORMAT_NAME, FORMAT_VERSION
from icpm.transport.files.message_file import HASH_BYTES
from icpm.transport.files.phases import Part
from icpm.waveform.registry import make_waveform

MAX_FILE_BYTES = 256 << 20
_MARK = re.compile(rb'"format"\s*:\s*"%s"' % FORMAT_NAME.encode())
_LARGEST = 1 << 48


def is_plan_file(source: object) -> bool:
    """Whether `source` is the path of a file that calls itself a plan."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(os.path.expanduser(source)):
        return False
    try:
        with open(os.path.expanduser(source), "rb") as file:
            # Without its zeros, UTF-16 or UTF-32 text reads as ASCII does.
            return _MARK.search(file.read(MAX_FILE_BYTES).replace(b"\0", b"")) is not None
    except OSError:
        return False


def load_plan(path: PathLike) -> Plan:
    """Read a plan that `gr-icpm plan` or `Plan.save` wrote.

    Args:
        path: Its file.

    Returns:
        The plan, checked to bring every receiver every byte that it wants.

    >>> icpm.make_plan("(1|2),(2|1)", snr_db=10, sizes=1000).save("swap.plan")
    >>> icpm.load_plan("swap.plan").sizes
    (1000, 1000)
    """
    source = Path(os.path.expanduser(check_path("path", path)))
    try:
        with source.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the plan {source} ({error.strerror}); check the path"
        ) from None
    with _within(str(source)):
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB; is it a plan?")
        plan = _plan(_parse(data), source.parent.resolve())
        check_delivery(plan)
    return plan


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    """Put `place` before an error's text. The names in that are the file's keys, and no flags."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: " + re.sub(r"`(\w+)`", r'"\1"', str(error))) from None


class _Keys:
    """A JSON object whose values are checked as they are taken."""

    def __init__(self, value: object) -> None:
        if not isinstance(value, dict):
            raise refusal("this", value, "keys and values in braces")
        self.pairs = value

    def __getitem__(self, key: str) -> Any:
        if key not in self.pairs:
            raise InputError(f"`{key}` is missing; make the plan again")
        return self.pairs[key]

    def text(self, key: str) -> str:
        if not isinstance(self[key], str):
            raise refusal(key, self[key], "text in quotes")
        return str(self[key])

    def integer(self, key: str, low: int, high: int = _LARGEST) -> int:
        return check_integer(key, self[key], low, high)

    def number(self, key: str, low: float = 0, high: float = 1e30) -> float:
        return check_number(key, self[key], low, high)

    def items(self, key: str, least: int = 0, most: int = _LARGEST) -> list[Any]:
        return _list(key, self[key], least, most)

    def integers(self, key: str, low: int, high: int) -> tuple[int, ...]:
        return _integers(key, self[key], low, high)

    def each(self, key: str, most: int, read: Any, *arguments: Any) -> tuple[Any, ...]:
        """What `read` makes of each of the 1 to `most` objects under `key`."""
        made = []
        for number, item in enumerate(self.items(key, 1, most), 1):
            with _within(f"{key.removesuffix('s')} {number}"):
                made.append(read(_Keys(item), *arguments))
        return tuple(made)


def _list(key: str, value: object, least: int = 0, most: int = _LARGEST) -> list[Any]:
    if not isinstance(value, list) or not least <= len(value) <= most:
        count = "" if most == _LARGEST else f" of {least} to {most} entries"
        raise refusal(key, value, f"a list{count}")
    return value


def _integers(key: str, value: object, low: int, high: int) -> tuple[int, ...]:
    return tuple(
        item if type(item) is int and low <= item <= high else check_integer(key, item, low, high)
        for item in _list(key, value)
    )


def _parse(data: bytes) -> _Keys:
    if not _MARK.search(data.replace(b"\0", b"")):
        raise InputError("this is no plan; make one from a scenario with: gr-icpm plan")
    try:
        root = _Keys(json.loads(data))
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: not valid JSON ({error.msg}); the file is damaged or cut short, "
            "so copy it or make it again"
        ) from None
    except (ValueError, RecursionError):
        raise InputError("not valid JSON in UTF-8; copy the file or make it again") from None
    if (version := root.integer("version", 1)) > FORMAT_VERSION:
        raise InputError(
            f"the plan has version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade gr-icpm"
        )
    return root


def _plan(root: _Keys, home: Path) -> Plan:
    sizes, names, hashes = zip(*root.each("files", 2000, _file), strict=True)
    for key, values in (("name", names), ("sha256", hashes)):
        if any(values) and not all(values):
            raise InputError(f"only some files have a `{key}`; give it to all, or to none")
    if any(names) and len(set(names)) < len(names):
        raise InputError("two files have the same `name`; rename one")
    receivers = root.each("receivers", MAX_PLANNED_RECEIVERS, _receiver, len(sizes))
    signals = root.each("signals", MAX_PHASES, _signal)
    baselines = _Keys(root["baselines"])
    margins = root.items("margins_db", len(receivers), len(receivers))
    check_name(root["name"], ("name",))
    return Plan(
        name=root["name"],
        problem=Problem(len(sizes), receivers),
        sizes=sizes,
        files=tuple(filter(None, names)),
        hashes=tuple(filter(None, hashes)),
        folder=Path(os.path.normpath(home / check_path("folder", root.text("folder")))),
        link=_link(root),
        phases=root.each("phases", MAX_PHASES, _phase, signals, sizes, len(receivers)),
        baselines={name: baselines.number(name, 1) for name in BASELINES},
        lower_bound=root.number("lower_bound"),
        margins_db=tuple(check_number("margins_db", each, -math.inf, 1e3) for each in margins),
        kept_to=root["kept_to"] and check_choice("kept_to", root["kept_to"], BASELINES),
        search_complete=bool(root["search_complete"]),
    )


def _link(root: _Keys) -> PlannedLink:
    waveform, channel = _Keys(root["waveform"]), _Keys(root["channel"])
    settings = {key: value for key, value in waveform.pairs.items() if key != "waveform"}
    keys = ("fading", "k_factor", "stbc", "rx_antennas", "doppler", "coherence")
    return PlannedLink(
        make_waveform(waveform["waveform"], **settings),
        ChannelModel(**{key: channel[key] for key in keys}),
        root["margin_db"],
        root["symbol_rate"],
    )


def _file(keys: _Keys) -> tuple[int, str, str]:
    name, digest = (keys.text(key) if key in keys.pairs else "" for key in ("name", "sha256"))
    if "name" in keys.pairs:
        check_file_name(name)
    if "sha256" in keys.pairs and not re.fullmatch(r"[0-9a-fA-F]{64}", digest):
        raise refusal("sha256", digest, "64 hexadecimal digits")
    return keys.integer("size", 0), name, digest.lower()


def _receiver(keys: _Keys, files: int) -> Receiver:
    wants, knows = (keys.integers(key, 1, files) for key in ("wants", "knows"))
    return Receiver(keys.text("name"), wants, knows, snr_db=keys.number("snr_db", *SNR_RANGE_DB))


def _signal(keys: _Keys) -> Signal:
    modulation = check_choice("modulation", keys["modulation"], ("psk", "qam"))
    if "ring" in keys.pairs:
        rows = (_integers("generators", row, -256, 256) for row in keys.items("generators", 2, 2))
        return Signal(modulation, ring=keys.integer("ring", 2, 32), generators=tuple(rows))
    return Signal(modulation, keys.integers("mapping", 0, 1023), keys.number("rotation", 0, 360))


def _phase(
    keys: _Keys, signals: tuple[Signal, ...], sizes: tuple[int, ...], receivers: int
) -> PlannedPhase:
    messages = keys.each("messages", MAX_MESSAGES, _message, sizes, receivers)
    return PlannedPhase(
        signals[keys.integer("signal", 1, len(signals)) - 1],
        tuple(_integers("code", added, 1, len(messages)) for added in keys.items("code", 0, 10)),
        messages,
        keys.integer("block_bits", 96, BLOCK_BITS),
        keys.integer("blocks", 1, 1 << 24),
    )


def _message(keys: _Keys, sizes: tuple[int, ...], receivers: int) -> Message:
    terms = []
    for entry in keys.items("ranges"):
        file, start, stop = _integers("ranges", _list("ranges", entry, 3, 3), 0, _LARGEST)
        if not (1 <= file <= len(sizes) and start < stop <= sizes[file - 1] + HASH_BYTES):
            raise InputError(f"the range {entry} lies in no file; make the plan again")
        terms.append(Part(file, start, stop))
    info_bytes = keys.integer("info_bytes", MIN_INFO_BYTES, BLOCK_BITS // 8)
    return Message(tuple(terms), info_bytes, keys.integers("receivers", 1, receivers))
