"""A wired flowgraph for any scenario: `gr-icpm grc --new`."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path

import yaml

from icpm.blocks.companion.canvas import Canvas
from icpm.blocks.companion.layout import Drawing, draw, window_size
from icpm.errors import InputError, check_flag, check_number, check_path, quote
from icpm.fec.rates import OTHERS, parse_code_rates
from icpm.fec.registry import FEC_NAMES, CodeRateLike, make_fec
from icpm.files import PathLike, check_apart, check_writable, write_text
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.scenario.load import ScenarioLike, as_scheme, example_names, load_scenario
from icpm.scenario.model import Scenario
from icpm.scenario.save import to_document

# The slots a second that a live window's receivers share, uncoded and coded.
_LIVE_SLOTS = {False: 600_000, True: 100_000}
_HEADLESS_ITEMS = {False: 1_000_000, True: 200_000}
# Each stream port has a buffer of two System V segments, and Linux has 4096 for all programs.
_MOST_BUFFERS = 1500


def write_flowgraph(
    scenario: ScenarioLike,
    output: PathLike,
    snr_db: float = 10.0,
    channel: ChannelModel | str = "awgn",
    *,
    fec: PathLike = "none",
    code_rate: CodeRateLike = None,
    headless: bool = False,
) -> Path:
    """Write a Companion flowgraph with the transmitter and every receiver, all wired.

    Args:
        scenario: A file, to which the flowgraph then refers by a relative path; an example's name;
            or a scenario's text. Anything else that blocks take is designed now, and written into
            the flowgraph with nothing left open.
        output: The .grc file to write.
        snr_db: Es/N0 in dB at the start, 10 by default.
        channel: A `ChannelModel`, or just its fading: "awgn" (the default), "rayleigh" or "rician".
        fec: The channel code of each message: "none" (the default), a built-in code such as
            "ldpc", or an alist file.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.
        headless: With False, the default, the program opens a window with an SNR control,
            constellations and a table of error rates. With True, it sends a fixed number of items,
            prints each receiver's error rate and ends.

    Returns:
        The path of the file.

    >>> icpm.write_flowgraph("(1|2),(2|1)", "pair.grc", 12, "rayleigh", headless=True).name
    'pair.grc'
    """
    path = _check_output(output)
    snr_db = check_number("snr_db", snr_db, *SNR_RANGE_DB)
    headless = check_flag("headless", headless)
    model = channel if isinstance(channel, ChannelModel) else ChannelModel(channel)
    loaded, source = _scenario_block(scenario, path)
    problem, alphabet = loaded.problem, loaded.ring or 2
    coding, is_coded = _coding(fec, code_rate, loaded, path)
    _check_size(loaded, model, is_coded)
    live_rate = _LIVE_SLOTS[is_coded] // max(3, len(problem.receivers)) // 1000 * 1000
    drawing = Drawing(
        problem.messages,
        problem.receivers,
        model,
        coding,
        fading={},
        alphabet=2 if is_coded else alphabet,
        count="count" if headless else "0",
        live_rate=0 if headless else max(live_rate, 5000),
        exact=not is_coded,
    )
    canvas = Canvas()
    canvas.add("icpm_scenario", "scenario", 288, 8, **source)
    if headless:
        add_options(canvas, snr_db, _HEADLESS_ITEMS[is_coded])
    else:
        add_window(canvas, drawing, snr_db)
    draw(canvas, drawing, top=168)
    description = "Prints each error rate at the end." if headless else "Move the SNR, and watch."
    write_text(path, canvas.text(path.stem, f"{loaded.name}: {model}", description, not headless))
    return path


def add_options(canvas: Canvas, snr_db: float, count: int) -> None:
    """The command line of a program without a window."""
    snr = {"label": "Es/N0 (dB)", "short_id": "s", "type": "eng_float", "value": f"{snr_db:.12g}"}
    canvas.add("parameter", "snr", 568, 8, **snr)
    items = {"label": "Items of each message", "short_id": "n", "type": "intx", "value": count}
    canvas.add("parameter", "count", 768, 8, **items)


def add_window(canvas: Canvas, drawing: Drawing, snr_db: float, snr_width: int = 12) -> None:
    """The SNR control, over `snr_width` twelfths of the window, and what a live run needs."""
    low, high = SNR_RANGE_DB
    canvas.add(
        "variable_qtgui_range", "snr", 568, 8,
        label="Es/N0 (dB)", rangeType="float", widget="counter_slider", min_len=120,
        start=max(low, min(-5, math.floor(snr_db) - 5)), step=0.1, value=f"{snr_db:.12g}",
        stop=min(high, max(35, math.ceil(snr_db) + 5)), gui_hint=f"0,0,1,{snr_width}",
    )  # fmt: skip
    canvas.add("icpm_buffers", "buffers", 288, 104, items=8192)
    resize = f"self.resize{window_size(drawing)}"
    canvas.add("snippet", "window_size", 1312, 8, section="main_after_init", code=resize)


def _check_output(output: PathLike) -> Path:
    name = check_path("output", output)
    if not name.endswith(".grc"):
        raise InputError(f"`output` is {quote(name)}; Companion needs a name that ends in .grc")
    return check_writable(name)


def _scenario_block(scenario: ScenarioLike, output: Path) -> tuple[Scenario, dict[str, str]]:
    """The scenario, and the parameters with which a Scenario block reads the same."""
    if not isinstance(scenario, str | os.PathLike):
        scenario = load_scenario(scenario) if isinstance(scenario, Mapping) else scenario
        origin = scenario if isinstance(scenario, Scenario) else None
        scenario = yaml.safe_dump(to_document(as_scheme(scenario), origin), sort_keys=False)
    name, loaded = os.path.expanduser(scenario), load_scenario(scenario)
    if os.path.isfile(name):
        check_apart([output], [name])
        return loaded, {"source": "file", "file": _path_from(output, name)}
    if name.casefold() in example_names():
        return loaded, {"source": "example", "example": repr(name.casefold())}
    if os.path.exists(name):
        raise InputError(f"{quote(name)} cannot be read again; save the scenario in a plain file")
    return loaded, {"source": "text", "text": name}


def _path_from(flowgraph: Path, file: PathLike) -> str:
    """As an expression. Links among the folders are followed first, as ".." will follow them."""
    folder, name = os.path.split(os.path.abspath(file))
    start = os.path.realpath(flowgraph.parent)
    return repr(os.path.relpath(os.path.join(os.path.realpath(folder), name), start))


def _coding(
    fec: PathLike, code_rate: CodeRateLike, scenario: Scenario, output: Path
) -> tuple[dict[str, str], bool]:
    """The blocks' parameters for a channel code, and whether it is one."""
    name = "none" if fec is None else check_path("fec", fec)
    code, ring = make_fec(name, code_rate), scenario.ring or 2
    code.for_messages(scenario.problem.messages)  # refuses a rate for a message that is not there
    if code.is_coded and ring & (ring - 1):
        raise InputError(
            f"coded bits do not fill the symbols of Z_{ring}; use a ring whose size is a power "
            "of 2, or no `fec`"
        )
    word = name.strip().casefold()
    is_file = word not in FEC_NAMES
    parameters = {"fec": _path_from(output, os.path.expanduser(name)) if is_file else word}
    if code_rate is not None:
        rates = parse_code_rates(code_rate)
        parameters["code_rate"] = repr(rates[OTHERS] if set(rates) == {OTHERS} else rates)
    return parameters, code.is_coded


def _check_size(scenario: Scenario, model: ChannelModel, is_coded: bool) -> None:
    receivers = scenario.problem.receivers
    # Antennas, gains, symbols, SNR, the wanted messages, and padded copies of the known ones.
    buffers = sum(
        model.rx_antennas + 3 + len(who.wants) + is_coded * len(who.knows) for who in receivers
    )
    if buffers > _MOST_BUFFERS:
        raise InputError(
            f"these {len(receivers)} receivers need {buffers} buffers, and one flowgraph holds "
            f"{_MOST_BUFFERS}; draw fewer, or use gr-icpm run, which gives them turns"
        )
