"""gr-icpm demo"""

from __future__ import annotations

from dataclasses import asdict

import click

from icpm.cli import options
from icpm.cli.run import measure
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import IcpmError
from icpm.phy.channel_model import ChannelModel
from icpm.report.measurement import compare_mappings
from icpm.scenario.load import load_scenario

_EXAMPLE = "sudhakaran-2.1"
_OBJECTIVES = ("inter-set", "min-distance")
_CHANNEL = ChannelModel("rayleigh", stbc="alamouti")
_SNR_DB = 10.0


@click.command("demo")
@click.option(
    "--plan", is_flag=True, help="Instead, plan, send and receive a small folder of files."
)
@options.json_option
def command(plan: bool, as_json: bool) -> None:
    """Run one problem with two mappings in GNU Radio, to show what the prioritized one buys.

    With --plan, show how much airtime a plan saves over unicast and plain XOR.
    """
    if plan:
        _show_plan(as_json)
        return
    runs = []
    for objective in _OBJECTIVES:
        runs.append(measure(load_scenario(_EXAMPLE, objective=objective), _SNR_DB, _CHANNEL))
        if not runs[-1].complete:
            raise IcpmError("interrupted")
    if as_json:
        designs = [
            {"objective": objective, "mapping": run.scheme.mapping, "demands": run.demands}
            for objective, run in zip(_OBJECTIVES, runs, strict=True)
        ]
        settings = {"scenario": _EXAMPLE, "snr": _SNR_DB, "channel": asdict(_CHANNEL)}
        print_json(settings | {"designs": designs})
    else:
        click.echo(compare_mappings(*runs))
        click.echo(
            f"\nNext: gr-icpm design {_EXAMPLE}-open, gr-icpm ber {_EXAMPLE}, gr-icpm grc live,\n"
            "and for the airtime that files take: gr-icpm demo --plan"
        )


def _show_plan(as_json: bool) -> None:
    from icpm.blocks.plan_demo import run_demo
    from icpm.report.plan_report import demo_report, demo_summary

    with interruption() as stop, progress("demo") as update:
        results = run_demo(stop, update)
    if as_json:
        print_json(demo_summary(results))
    else:
        click.echo(demo_report(results))
        click.echo("\nNext: gr-icpm plan three-caches --plot plan.png")
