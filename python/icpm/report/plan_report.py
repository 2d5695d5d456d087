"""A plan in words and tables, and as keys for JSON."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from icpm.planning.phase import PlannedPhase
from icpm.planning.plan import Plan
from icpm.planning.savings import explain_saving
from icpm.planning.writing import message_document, signal_document
from icpm.report.table import Report, Table
from icpm.transport.files.phases import size_of

_LISTED_PHASES = 12
_LISTED_SUMS = 6
_WIDTH = 96


class Delivery(NamedTuple):
    """A plan that was sent: the symbols that it took, and how many files arrived."""

    plan: Plan
    symbols: float
    verified: int


def airtimes(plan: Plan) -> dict[str, float]:
    """The plan and what it is compared with, the longest first."""
    return {
        "Unicast": plan.baselines["unicast"],
        "Plain XOR": plan.baselines["xor"],
        "This plan": plan.symbols,
        "Lower bound": plan.lower_bound,
    }


def airtime_table(plan: Plan) -> Table:
    rate, xor = plan.link.symbol_rate, plan.baselines["xor"]
    rows = [
        (name, f"{symbols:,.0f}", _seconds(symbols / rate), f"{symbols / xor:.0%}")
        for name, symbols in airtimes(plan).items()
    ]
    return Table(["Airtime", "Symbols", "Seconds", "Of plain XOR"], rows)


def plan_report(plan: Plan) -> Report:
    """What the plan costs and saves, when each receiver has its files, and the phases."""
    receivers = plan.problem.receivers
    wanted = {message for receiver in receivers for message in receiver.wants}
    total = sum(plan.sizes[message - 1] for message in wanted)
    heading = (
        f"{plan.name}: {_count(len(wanted), 'file')} of {total:,} bytes in all, for "
        f"{_count(len(receivers), 'receiver')}\n"
        f"{plan.link}, {plan.link.symbol_rate / 1e3:g} ksym/s"
    )
    gap = f"Its gap to the lower bound is {plan.gap:.0%}: no scheme can shorten it by more."
    if not plan.search_complete:
        gap += " The search was cut short, so more time may shorten the plan, and plain XOR too."
    words = "\n".join(textwrap.fill(each, _WIDTH) for each in (explain_saving(plan), gap))
    return Report(heading, airtime_table(plan), words, _receiver_table(plan), _phase_table(plan))


def _receiver_table(plan: Plan) -> Table:
    rows = [
        (
            receiver.name,
            f"{receiver.snr_db:.4g}",
            f"{margin_db:.1f}",
            f"{sum(plan.sizes[message - 1] for message in receiver.wants):,}",
            f"{symbols:,.0f}",
            _seconds(symbols / plan.link.symbol_rate),
        )
        for receiver, margin_db, symbols in zip(
            plan.problem.receivers, plan.margins_db, plan.finish_symbols, strict=True
        )
    ]
    headers = ["Receiver", "Es/N0 (dB)", "Margin (dB)", "Bytes", "Done at symbol", "Second"]
    return Table(headers, rows)


def _phase_table(plan: Plan) -> Table:
    listed = zip(plan.phases[:_LISTED_PHASES], plan.phase_symbols, strict=False)
    rows = [
        (str(number), str(phase.signal), _contents(phase, symbols), f"{symbols:,.0f}")
        for number, (phase, symbols) in enumerate(listed, 1)
    ]
    if rest := plan.phase_symbols[_LISTED_PHASES:]:
        rows.append(("...", "", _count(len(rest), "more phase"), f"{sum(rest):,.0f}"))
    return Table(["Phase", "Signal", "Sends (bits a symbol)", "Symbols"], rows, left=3)


def _contents(phase: PlannedPhase, symbols: float) -> str:
    """Such as "x1+x2 (1.20), x3 (0.71)": each sum of files, with what it gets through."""
    sums: dict[str, float] = {}
    for added in phase.label_bits:
        files = sorted({term.file for message in added for term in message.terms})
        if files:
            name = "+".join(f"x{file}" for file in files[:_LISTED_SUMS])
            name += "+..." if len(files) > _LISTED_SUMS else ""
            size = max(size_of(message.terms) for message in added)
            sums[name] = sums.get(name, 0) + 8 * size / symbols
    return ", ".join(f"{name} ({bits:.2f})" for name, bits in sums.items())


def plan_summary(plan: Plan) -> dict[str, Any]:
    """The keys of `gr-icpm plan --json`."""
    rate, link = plan.link.symbol_rate, plan.link
    names = [receiver.name for receiver in plan.problem.receivers]
    starts = itertools.accumulate(plan.phase_symbols, initial=0)
    return {
        "scenario": plan.name,
        "symbols": plan.symbols,
        "seconds": plan.seconds,
        "baselines": dict(plan.baselines),
        "lower_bound": plan.lower_bound,
        "saving": plan.saving,
        "gap": plan.gap,
        "explanation": explain_saving(plan),
        "search_complete": plan.search_complete,
        "fingerprint": plan.fingerprint.hex(),
        "link": {**link.waveform_settings, "channel": str(link.channel), "symbol_rate": rate},
        "margin_db": link.margin_db,
        "receivers": [
            {
                "name": receiver.name,
                "snr_db": receiver.snr_db,
                "margin_db": margin_db,
                "finish_symbols": symbols,
                "finish_seconds": symbols / rate,
            }
            for receiver, margin_db, symbols in zip(
                plan.problem.receivers, plan.margins_db, plan.finish_symbols, strict=True
            )
        ],
        "phases": [
            {"start": start, "symbols": symbols, **_phase_summary(phase, names)}
            for phase, start, symbols in zip(plan.phases, starts, plan.phase_symbols, strict=False)
        ],
    }


def _phase_summary(phase: PlannedPhase, names: Sequence[str]) -> dict[str, Any]:
    messages = [
        message_document(message)
        | {"code_rate": rate, "receivers": [names[place - 1] for place in message.receivers]}
        for message, rate in zip(phase.messages, phase.code_rates, strict=True)
    ]
    return {
        "receivers": [names[place - 1] for place in phase.receivers],
        "signal": str(phase.signal),
        **signal_document(phase.signal),
        "code": phase.code,
        "block_bits": phase.block_bits,
        "blocks": phase.blocks,
        "messages": messages,
    }


def demo_report(results: Mapping[str, Delivery]) -> Report:
    """Three broadcasts of one folder, by "unicast", "xor" and "plan"."""
    plan, xor = results["plan"].plan, results["xor"].symbols
    heading = f"One transmitter has a folder of {len(plan.files)} files, {sum(plan.sizes):,} bytes."
    needs = [
        (
            receiver.name,
            ", ".join(plan.files[message - 1] for message in receiver.wants),
            ", ".join(plan.files[message - 1] for message in receiver.knows) or "nothing",
            f"{receiver.snr_db:g}",
        )
        for receiver in plan.problem.receivers
    ]
    rows = [
        (
            name,
            f"{result.symbols:,.0f}",
            _seconds(result.symbols / plan.link.symbol_rate),
            f"{result.symbols / xor:.0%}",
            f"{result.verified} of {len(plan.problem.demands)}",
        )
        for name, result in zip(airtimes(plan), results.values(), strict=False)
    ]
    return Report(
        heading,
        Table(["Receiver", "Wants", "Has cached", "Es/N0 (dB)"], needs, left=3),
        Table(
            ["Sent as", "Symbols", "Seconds", "Of plain XOR", "Files verified"],
            rows,
            title="Each way was sent as samples, through noise and a carrier offset:",
        ),
        textwrap.fill(explain_saving(plan), _WIDTH),
    )


def demo_summary(results: Mapping[str, Delivery]) -> dict[str, Any]:
    """The keys of `gr-icpm demo --plan --json`."""
    return {
        name: {"symbols": result.symbols, "files_verified": result.verified}
        for name, result in results.items()
    }


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def _seconds(seconds: float) -> str:
    return f"{seconds:,.0f}" if seconds >= 1000 else f"{seconds:#.4g}"
