"""gr-icpm demo"""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from icpm.cli import options
from icpm.cli.run import measure
from icpm.cli.terminal import interruption, print_json
from icpm.errors import IcpmError
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme
from icpm.report.console import print_table
from icpm.scenario.load import load_scenario

_EXAMPLE = "sudhakaran-2.1"
_OBJECTIVES = ("inter-set", "min-distance")
_CHANNEL = ChannelModel("rayleigh", stbc="alamouti")
_SNR_DB = 10.0
_CODEWORDS = 10**6

Rows = list[dict[str, Any]]


@click.command("demo")
@options.json_option
def command(as_json: bool) -> None:
    """Run one problem with two mappings in GNU Radio, to show what the prioritized one buys."""
    schemes = [load_scenario(_EXAMPLE, objective=objective).scheme for objective in _OBJECTIVES]
    results = []
    with interruption() as stop:
        for scheme in schemes:
            rows, complete = measure(scheme, _CHANNEL, _SNR_DB, _CODEWORDS, stop)
            if not complete:
                raise IcpmError("interrupted")
            results.append(rows)
    if not as_json:
        _explain(schemes, *results)
        return
    designs = [
        {"objective": objective, "mapping": scheme.mapping, "demands": rows}
        for objective, scheme, rows in zip(_OBJECTIVES, schemes, results, strict=True)
    ]
    settings = {"scenario": _EXAMPLE, "snr": _SNR_DB, "channel": asdict(_CHANNEL)}
    print_json(settings | {"designs": designs})


def _explain(schemes: list[Scheme], prioritized: Rows, plain: Rows) -> None:
    scheme = schemes[0]
    click.echo(
        f"One transmitter serves {len(scheme.problem.receivers)} receivers, R1 first in priority. "
        "Each wants one message\nand already knows some others, so the "
        f"{scheme.problem.messages} messages fit into {scheme.code.length} bits,\n"
        f"{scheme.code}, sent as one {scheme.modulation_name} symbol. "
        "Which label goes on which point?\n\n"
        f"  A  {list(scheme.mapping)}  optimal: keeps each wanted 0 far from its 1\n"
        f"  B  {list(schemes[1].mapping)}  minimum distance: keeps all candidates apart\n\n"
        f"{_CHANNEL}, Es/N0 = {_SNR_DB:g} dB, {_CODEWORDS:,} symbols each:\n"
    )
    headers = ["\nReceiver", "\nKnows"]
    for name in "AB":
        headers += [f"{name}:\ndistance", "error rate\nmeasured", "\nexact"]
    rows = [
        [demand.receiver.name, ",".join(map(str, demand.receiver.knows)), *_cells(a), *_cells(b)]
        for demand, a, b in zip(scheme.problem.demands, prioritized, plain, strict=True)
    ]
    print_table(headers, rows, left=2)
    factor = plain[0]["ber"] / prioritized[0]["ber"]
    click.echo(
        f"\nAt equal power and bandwidth, B gives R1 {factor:.1f} times the errors that A does.\n"
        "The receivers last in priority pay for that.\n\n"
        f"Next: gr-icpm design {_EXAMPLE}-open, gr-icpm ber {_EXAMPLE}, gr-icpm grc live"
    )


def _cells(row: dict[str, Any]) -> list[str]:
    return [f"{row['inter_set_distance']:.4f}", f"{row['ber']:.2e}", f"{row['exact_ber']:.2e}"]
