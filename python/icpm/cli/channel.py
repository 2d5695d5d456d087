"""gr-icpm channel"""

from __future__ import annotations

from typing import Any

import click
from click.core import ParameterSource

from icpm.cli import link_options, options
from icpm.cli.flags import with_flags
from icpm.cli.sample_ends import announcer
from icpm.cli.terminal import interruption, print_json
from icpm.errors import InputError
from icpm.files import check_apart
from icpm.io.endpoints import RADIOS, Endpoint
from icpm.phy.multipath.profiles import PROFILES
from icpm.phy.ostbc import ostbc
from icpm.report.console import note

_EFFECT_FLAGS: dict[str, options.Decorator] = {
    name: click.option(flag, name, type=kind, metavar=metavar, help=text)
    for flag, name, kind, metavar, text in [
        ("--profile", "profile", options.choice(PROFILES), None, "Standard echoes."),
        ("--delays", "delays", str, "LIST", "Your own paths, as in 0,200ns,1.5us or 0,2sym."),
        ("--powers", "powers_db", str, "LIST", "Their powers in dB.  [default: equal]"),
        ("--response", "response", str, "FILE", "A measured impulse or frequency response, CSV."),
        ("--phase-noise", "phase_noise", float, "WIDTH", "The oscillator's linewidth over Rs."),
        ("--iq-gain", "iq_gain_db", float, "DB", "I/Q imbalance: the gain of Q over I."),
        ("--iq-phase", "iq_phase_deg", float, "DEGREES", "I/Q imbalance: the phase error."),
        ("--tone", "tone_db", float, "DB", "Add a tone this far above the signal's power."),
        ("--tone-frequency", "tone_frequency", float, "F", "Its offset over Rs.  [default: 0.2]"),
        ("--bursts", "burst_db", float, "DB", "Add bursts of noise this far above the signal."),
        ("--burst-share", "burst_share", float, "SHARE", "Of the time.  [default: 0.03]"),
        ("--burst-length", "burst_length", float, "N", "In symbol periods.  [default: 100]"),
    ]
}
#: Options that mean something only beside another.
_DETAILS = {"tone_frequency": "tone_db", "burst_share": "burst_db", "burst_length": "burst_db"}


@click.command("channel")
@click.option(
    "--from", "origin", required=True, metavar="WHERE", help="sigmf:PATH, file:PATH or zmq:ADDRESS."
)
@click.option("--to", "destination", required=True, metavar="WHERE", help="Likewise.")
@click.option("--snr", "snr_db", type=float, default=20.0, help="Es/N0 in dB.  [default: 20]")
@options.bundle("fading", dict, options.CHANNEL_FLAGS)
@options.bundle("effects", dict, _EFFECT_FLAGS)
@click.option(
    "--frequency-offset", type=float, default=0.0, help="Carrier offset over the symbol rate."
)
@click.option("--clock-error", "clock_error_ppm", type=float, default=0.0, help="In ppm.")
@click.option(
    "--waveform",
    type=options.choice(["single-carrier", "ofdm"]),
    default="single-carrier",
    help="The transmitter's, for a warning if it cannot take the echoes.",
)
@link_options.sps_option
@link_options.level_option
@link_options.sample_rate_option
@link_options.symbol_rate_option
@link_options.datatype_option
@link_options.subscribers_option
@options.seed_option
@options.json_option
def command(
    origin: str,
    destination: str,
    snr_db: float,
    fading: dict[str, Any],
    effects: dict[str, Any],
    frequency_offset: float,
    clock_error_ppm: float,
    waveform: str,
    sps: int,
    level_db: float,
    sample_rate: float | None,
    symbol_rate: float | None,
    datatype: str | None,
    subscribers: int,
    seed: int,
    as_json: bool,
) -> int:
    """Stand in for the air between tx and rx, with fading, echoes, noise and offsets.

    --stbc, --sps, --symbol-rate and --level are the transmitter's. With a ZMQ source it runs until
    Ctrl-C. Echoes are one Rayleigh draw for each --seed, unless --doppler or --coherence moves
    them or --channel awgn fixes them. Rs is the symbol rate.
    """
    from icpm.blocks.relay import SampleChannel, chain
    from icpm.blocks.runtime import run_flowgraph
    from icpm.blocks.transports import open_sink, open_source

    if any(where.lower().startswith(RADIOS) for where in (origin, destination)):
        raise InputError(
            "a simulated channel has no radio; give sigmf:PATH, file:PATH or zmq:ADDRESS"
        )
    if click.get_current_context().get_parameter_source("fading") is ParameterSource.DEFAULT:
        del fading["fading"]  # echoes fade unless told otherwise
    for detail, cause in _DETAILS.items():
        if detail in effects and cause not in effects:
            raise InputError(f"`{detail}` does nothing alone; add `{cause}`")
    start = Endpoint(origin, sample_rate, symbol_rate=symbol_rate, datatype=datatype or "", sps=sps)
    source = open_source(start, ostbc(fading["stbc"]).antennas)
    offsets = frequency_offset, clock_error_ppm
    air = SampleChannel(snr_db, sps, level_db, fading, effects, source.sample_rate, *offsets, seed)
    rate, centre = source.tuner.tuning.sample_rate, source.tuner.centre or None
    end = Endpoint(destination, rate, centre, symbol_rate=symbol_rate, sps=sps)
    check_apart(end.written_paths, source.paths)
    sink = open_sink(end, fading["rx_antennas"], subscribers, paced=start.is_recording)
    note(f"{origin} -> {air.description}, Es/N0 = {snr_db:g} dB -> {destination}")
    if air.multipath and (warning := air.multipath.warning(waveform)):
        note(with_flags(warning))
    with interruption() as stop:
        complete = run_flowgraph(chain(source, air, sink), lambda: not stop.is_set())
    announcer(source)()
    malformed = source.malformed
    if as_json:
        outcome = {"complete": complete or start.is_live, "malformed_messages": malformed}
        print_json(outcome, end.is_standard_output)
    elif malformed:
        note(f"dropped {malformed} malformed ZMQ messages")
    return 0 if complete or start.is_live else 1
