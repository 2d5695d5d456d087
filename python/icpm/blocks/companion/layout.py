"""Where the blocks of an experiment go on the canvas, and how they are wired.

The transmitter has the first row and each receiver one of its own. Messages and antennas travel
between rows through virtual sinks and sources, so a wire only joins neighbouring columns and none
passes behind a block.
"""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass

from icpm.blocks.companion.canvas import PORT_PITCH, VIRTUAL_PITCH, Canvas, End
from icpm.coding.problem import Receiver
from icpm.phy.channel_model import ChannelModel

# The left edges of the columns of a receiver's row.
_ANTENNAS, _CHANNEL, _KNOWN, _RECEIVER, _DECODED, _SENT, _COUNTER, _TABLE = (
    8, 232, 288, 568, 896, 1144, 1384, 1640,
)  # fmt: skip
# Room for the text on a block, which may need more than its ports do.
_TEXT_HEIGHT = 176
_COUNTER_PITCH = 128
_CONSTELLATION_HEIGHT = 88
_GAP = 40


@dataclass(frozen=True)
class Drawing:
    """What to draw. The flowgraph must already have variables called `scenario` and `snr`.

    `coding` holds the channel code's parameters, and `fading` those of the channels that are to
    differ from `model`, both as Companion expressions.
    """

    messages: int
    receivers: Sequence[Receiver]
    model: ChannelModel
    coding: dict[str, str]
    fading: dict[str, str]
    #: How many values an item of a message's stream takes.
    alphabet: int = 2
    count: str = "0"
    rotation: str = "None"
    #: Slots a second in a live window, or 0 for a flowgraph without one.
    live_rate: int = 0
    exact: bool = True


def draw(canvas: Canvas, drawing: Drawing, top: int) -> None:
    """Draw everything from the messages to the error counters, starting `top` pixels down."""
    first_row = y = _draw_transmitter(canvas, drawing, top) + _GAP
    counters: list[str] = []
    for place, tag in enumerate(_tags(drawing.receivers)):
        y = _draw_receiver(canvas, drawing, place, tag, y, counters) + _GAP
    if drawing.live_rate:
        table = canvas.add(
            "icpm_error_table", "table", _TABLE, _on_grid((first_row + y) // 2 - 96),
            scenario="scenario", exact=drawing.exact, gui_hint="2,0,1,12",
        )  # fmt: skip
        for counter in counters:
            canvas.wire((counter, "stats"), (table, "stats"))


def window_size(drawing: Drawing) -> tuple[int, int]:
    """A width and height in which the controls, the constellations and the table all show."""
    demands = sum(len(who.wants) for who in drawing.receivers)
    return max(800, 426 * len(_plotted(drawing))), 680 if demands <= 4 else 800


def _plotted(drawing: Drawing) -> list[int]:
    """Whose constellations show: the first, middle and last receiver's. No more would fit."""
    last = len(drawing.receivers) - 1
    return sorted({0, last // 2, last}) if drawing.live_rate else []


def _draw_transmitter(canvas: Canvas, drawing: Drawing, y: int) -> int:
    """Return the bottom of the row."""
    messages = [f"x{number}" for number in range(1, drawing.messages + 1)]
    antennas = _antennas(drawing)
    height = max(VIRTUAL_PITCH * max(len(messages), len(antennas)), _TEXT_HEIGHT)

    def centred(own_height: int) -> int:
        return y + _on_grid(max(0, height - own_height) // 2)

    source = canvas.add(
        "icpm_message_source", "messages", 8, centred(max(96, PORT_PITCH * len(messages))),
        scenario="scenario", count=drawing.count, port_counts=(0, len(messages)),
        **drawing.coding,
    )  # fmt: skip
    ports = max(len(messages) + 1, len(antennas))
    transmitter = canvas.add(
        "icpm_transmitter", "transmitter", 768, centred(max(112, PORT_PITCH * ports)),
        scenario="scenario", stbc=drawing.model.stbc, rotation=drawing.rotation,
        port_counts=(len(messages), 0), **drawing.coding,
    )  # fmt: skip
    stack = centred(VIRTUAL_PITCH * len(messages))
    canvas.send(_ports(source, len(messages)), messages, 336, stack)
    canvas.feed(_ports(transmitter, len(messages)), messages, 512, stack)
    outputs, stack = _ports(transmitter, len(antennas)), centred(VIRTUAL_PITCH * len(antennas))
    if drawing.live_rate:  # the antennas go in step, so pacing one paces all
        throttle = canvas.add("icpm_throttle", "throttle", 1104, stack, rate=drawing.live_rate)
        canvas.wire(outputs[0], (throttle, 0))
        canvas.send([(throttle, 0)], antennas[:1], 1352, stack)
        canvas.send(outputs[1:], antennas[1:], 1104, stack + VIRTUAL_PITCH)
    else:
        canvas.send(outputs, antennas, 1104, stack)
    return y + height


def _draw_receiver(
    canvas: Canvas, drawing: Drawing, place: int, tag: str, y: int, counters: list[str]
) -> int:
    """Add this row's counters to `counters`, and return its bottom."""
    who, model, antennas = drawing.receivers[place], drawing.model, _antennas(drawing)
    fading = {"fading": model.fading, "doppler": model.doppler, "coherence": model.coherence}
    fading["k_factor"] = model.k_factor if model.fading == "rician" else 1
    channel = canvas.add(
        "icpm_channel", f"channel_{tag}", _CHANNEL, y,
        snr_db="snr", stbc=model.stbc, rx_antennas=model.rx_antennas, **fading | drawing.fading,
    )  # fmt: skip
    canvas.feed(_ports(channel, len(antennas)), antennas, _ANTENNAS, y)
    shown = place in _plotted(drawing)
    receiver = canvas.add(
        "icpm_receiver", f"receiver_{tag}", _RECEIVER, y,
        scenario="scenario", receiver=repr(who.name), stbc=model.stbc,
        rx_antennas=model.rx_antennas, symbols_out=shown,
        port_counts=(len(who.knows), len(who.wants)), **drawing.coding,
    )  # fmt: skip
    signals = model.rx_antennas + 1
    for port in range(signals):
        canvas.wire((channel, port), (receiver, port))
    lines = 5 + (model.fading == "rician" or bool(drawing.fading)) + bool(model.doppler)
    lines += bool(model.coherence)
    below = y + _on_grid(max(20 * lines + 16, PORT_PITCH * max(signals, len(antennas) + 1)) + 16)
    known = _ports(receiver, len(who.knows), first=signals)
    canvas.feed(known, [f"x{message}" for message in who.knows], _KNOWN, below)
    counted = _draw_counters(canvas, drawing, who, receiver, tag, y, counters)
    if shown:
        _draw_constellation(canvas, drawing, place, (receiver, len(who.wants)), tag, counted)
    return max(
        y + max(_TEXT_HEIGHT, VIRTUAL_PITCH * len(antennas)),
        y + PORT_PITCH * (signals + len(known) + 2),
        below + VIRTUAL_PITCH * len(known),
        y + _COUNTER_PITCH * len(who.wants),
        counted + _CONSTELLATION_HEIGHT * shown,
    )


def _draw_counters(
    canvas: Canvas,
    drawing: Drawing,
    who: Receiver,
    receiver: str,
    tag: str,
    y: int,
    counters: list[str],
) -> int:
    """Return the first free height in the column after the receiver."""
    bits = (drawing.alphabet - 1).bit_length()
    decoded = [f"{tag}_x{message}" for message in who.wants]
    # From a tall receiver, or to several counters, a direct wire would pass behind other blocks.
    is_direct = len(decoded) == 1 and len(who.knows) + drawing.model.rx_antennas <= 6
    for index, message in enumerate(who.wants):
        top = y + index * _COUNTER_PITCH
        counter = canvas.add(
            "icpm_error_counter", f"errors_{tag}_x{message}", _COUNTER, top,
            receiver=repr(who.name), message=message, bits_per_item=bits, print_totals=True,
            alphabet=drawing.alphabet if drawing.alphabet < 1 << bits else 0,
            restart_on_change=bool(drawing.live_rate),
        )  # fmt: skip
        counters.append(counter)
        if is_direct:
            canvas.wire((receiver, 0), (counter, 0))
            canvas.feed([(counter, 1)], [f"x{message}"], _SENT, y + 96)
        else:
            canvas.feed(_ports(counter, 2), [decoded[index], f"x{message}"], _SENT, top)
    if is_direct:
        return y + 152
    canvas.send(_ports(receiver, len(decoded)), decoded, _DECODED, y)
    return y + max(152, VIRTUAL_PITCH * len(decoded) + 8)


def _draw_constellation(
    canvas: Canvas, drawing: Drawing, place: int, symbols: End, tag: str, y: int
) -> None:
    who, plotted = drawing.receivers[place], _plotted(drawing)
    knows = ", ".join(f"x{message}" for message in who.knows) or "nothing"
    title = f"{who.name} knows {knows if len(who.knows) <= 6 else f'{len(who.knows)} messages'}"
    if "<" in title or "&" in title:  # the plot would take it for markup
        title = f"<qt>{html.escape(title)}</qt>"
    column, width = plotted.index(place), 12 // len(plotted)
    sink = canvas.add(
        "qtgui_const_sink_x", f"constellation_{tag}", _DECODED, y,
        name=repr(title), size=1024, grid=True, legend=False, alpha1=0.6,
        xmin=-2, xmax=2, ymin=-2, ymax=2, gui_hint=f"1,{column * width},1,{width}",
    )  # fmt: skip
    canvas.wire(symbols, (sink, 0))


def _tags(receivers: Sequence[Receiver]) -> list[str]:
    """What each receiver is called within the names of blocks: its name if that will do."""
    names = [who.name.lower() for who in receivers]
    if len(set(names)) == len(names) and all(re.fullmatch(r"[a-z][a-z0-9]{0,9}", n) for n in names):
        return names
    return [f"r{place}" for place in range(1, len(names) + 1)]


def _antennas(drawing: Drawing) -> list[str]:
    return [f"tx{antenna}" for antenna in range(drawing.model.tx_antennas)]


def _ports(block: str, count: int, first: int = 0) -> list[End]:
    return [(block, port) for port in range(first, first + count)]


def _on_grid(pixels: int) -> int:
    return pixels // 8 * 8
