"""The flowgraph behind `gr-icpm run`: one transmitter, and a channel to every receiver."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial

import numpy as np

from icpm.blocks.channel import channel
from icpm.blocks.error_counter import error_counter
from icpm.blocks.receiver import receiver
from icpm.blocks.runtime import DEFAULT_BUFFER_ITEMS, Flowgraph, connect_ports, run_flowgraph
from icpm.blocks.source import message_source
from icpm.blocks.transmitter import transmitter
from icpm.coding.problem import Receiver
from icpm.errors import check_choice, check_integer, check_number, refusal
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.phy.demapper import RULES
from icpm.phy.random import MAX_SEED
from icpm.phy.scheme import Scheme
from icpm.report.measurement import Measurement
from icpm.scenario.load import ScenarioLike, as_scenario

# Every block has a thread, and all of them compete for Python's one lock (the GIL). Past about
# this many, a flowgraph spends more on switching than on signals, so receivers go in batches.
_MOST_THREADS = 40
# Batches take turns of about this many codewords, so that a run that is stopped early has counts
# for all of them.
_TURN_CODEWORDS = 1 << 22


class Experiment(Flowgraph):
    """Sends `codewords` random codewords, rounded up to whole blocks of a channel code.

    `counters` has one for each demand of `receivers`, by default all, in their order. A count
    does not depend on which other receivers take part. The messages, fading and noise are those
    that the seed gives from codeword `first` on, which must begin a block of every code.
    """

    def __init__(
        self,
        scheme: Scheme,
        model: ChannelModel,
        snr_db: float,
        codewords: int,
        seed: int = 0,
        rule: str = "ml",
        fec: FecLike = "none",
        receivers: Sequence[Receiver] = (),
        first: int = 0,
    ) -> None:
        super().__init__("icpm_experiment")
        self._scheme, self._model, self._fec = scheme, model, make_fec(fec)
        coded = CodedScheme(scheme, self._fec, as_symbols=True)
        self._blocks, self._coded = -(-codewords // coded.codewords), coded
        most_items = max(map(coded.block_items, range(1, scheme.problem.messages + 1)))
        self._bits_per_item = 1 if self._fec.is_coded else scheme.bits_per_message
        self._bits: list[int] = []
        self._first_slot = model.ostbc.slots_for(first * scheme.symbols_per_codeword)
        self.counters: list[error_counter] = []
        self._source = message_source(scheme, self._blocks * most_items, seed, self._fec)
        self._source.first_item = first // coded.codewords * most_items
        self._transmitter = transmitter(scheme, model.stbc, fec=self._fec)
        connect_ports(self, self._source, self._transmitter, scheme.problem.messages)
        for who in receivers or scheme.problem.receivers:
            self._add_receiver(who, snr_db, seed, rule)
        self.size_buffers(DEFAULT_BUFFER_ITEMS)

    def _add_receiver(self, who: Receiver, snr_db: float, seed: int, rule: str) -> None:
        scheme, model = self._scheme, self._model
        path = channel(snr_db, **asdict(model), seed=seed, name=who.name)
        path.first_slot = self._first_slot
        decoding = receiver(
            scheme, who.name, model.stbc, model.rx_antennas, rule=rule, fec=self._fec
        )
        connect_ports(self, self._transmitter, path, model.tx_antennas)
        connect_ports(self, path, decoding, model.rx_antennas + 1)
        for port, message in enumerate(who.knows, model.rx_antennas + 1):
            self.connect((self._source, message - 1), (decoding, port))
        for port, message in enumerate(who.wants):
            counter = error_counter(who.name, message, self._bits_per_item)
            self.connect((decoding, port), (counter, 0))
            self.connect((self._source, message - 1), (counter, 1))
            self.counters.append(counter)
            self._bits.append(self._blocks * self._coded.info_bits(message))

    def fraction_done(self) -> float:
        return min(each.bits / bits for each, bits in zip(self.counters, self._bits, strict=True))


def run_experiment(
    scenario: ScenarioLike,
    snr_db: float = 10.0,
    channel: ChannelModel | str = "awgn",
    *,
    symbols: int = 10**6,
    seed: int = 0,
    rule: str = "ml",
    fec: FecLike = "none",
    code_rate: CodeRateLike = None,
    progress: Callable[[float], bool | None] | None = None,
) -> Measurement:
    """Run the transmitter and every receiver in GNU Radio and count errors, as `gr-icpm run` does.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        snr_db: Es/N0 at each receive antenna, in dB. The default is 10.
        channel: A `ChannelModel`, or just its fading: "awgn" (the default), "rayleigh" or
            "rician". Each receiver has its own fading and noise.
        symbols: Codewords to send, by default a million. A channel code rounds them up to whole
            blocks.
        seed: A whole number from 0 (the default) up. The same seed gives the same counts.
        rule: The decoders' rule, as for `decoder`. The default is "ml".
        fec: The channel code of each message: "none" (the default), a built-in code such as
            "ldpc", or an alist file.
        code_rate: With "nr-ldpc", the rate of all messages, such as 2/3, or {message: rate}, where
            key 0 is for the others. None, the default, is 1/2.
        progress: A function that is told the fraction done, twenty times a second. If it returns
            False, the run ends with the counts so far. The default is None.

    Returns:
        A `Measurement`, which prints as a table. Its `demands` has a dictionary for each demand,
        with the keys of `gr-icpm run --json`, and `complete` says whether the run reached its end.

    >>> first = run_experiment("sudhakaran-2.1", 6, symbols=10_000).demands[0]
    >>> first["receiver"], first["bits"], f"{first['exact_ber']:.2e}"
    ('R1', 10000, '4.57e-03')
    """
    snr_db = check_number("snr_db", snr_db, *SNR_RANGE_DB)
    symbols = check_integer("symbols", symbols, 1, 10**15)
    seed, rule = check_integer("seed", seed, 0, MAX_SEED), check_choice("rule", rule, RULES)
    if not (progress is None or callable(progress)):
        raise refusal("progress", progress, "a function of the fraction done, or None")
    model = channel if isinstance(channel, ChannelModel) else ChannelModel(channel)
    if isinstance(scenario, Scheme):
        name, scheme = "scenario", scenario
    else:
        loaded = as_scenario(scenario)
        name, scheme = loaded.name, loaded.scheme
    coded = CodedScheme(scheme, make_fec(fec, code_rate), as_symbols=True)
    build = partial(Experiment, scheme, model, snr_db, seed=seed, rule=rule, fec=coded.fec)
    counts, complete = _count(build, coded, model, symbols, progress or (lambda _: True))
    fec_name = fec if isinstance(fec, str) and coded.fec.is_coded else coded.fec.name
    rates = [coded.fec.rate(demand.message) for demand in scheme.problem.demands]
    settings = name, scheme, model, snr_db, seed, rule, fec_name
    return Measurement(*settings, counts, complete, rates if coded.header_info_bytes else None)


def _count(
    build: Callable[..., Experiment],
    coded: CodedScheme,
    model: ChannelModel,
    codewords: int,
    progress: Callable[[float], bool | None],
) -> tuple[list[list[int]], bool]:
    """The bits and errors of each demand, and whether all `codewords` were sent."""
    problem = coded.scheme.problem
    batches = list(_batches(problem.receivers))
    whole_blocks = coded.codewords * model.ostbc.symbols
    turn = codewords if len(batches) == 1 else -(-_TURN_CODEWORDS // whole_blocks) * whole_blocks
    totals = np.zeros((len(problem.demands), 2), np.int64)
    done = 0.0

    def take_turn(first: int, batch: list[Receiver]) -> bool:
        nonlocal done
        count = min(turn, codewords - first)
        experiment = build(count, receivers=batch, first=first)
        share = count / codewords * len(experiment.counters) / len(totals)
        ended = run_flowgraph(
            experiment, lambda: progress(done + share * experiment.fraction_done()) is not False
        )
        rows = [row for row, demand in enumerate(problem.demands) if demand.receiver in batch]
        totals[rows] += [(counter.bits, counter.errors) for counter in experiment.counters]
        done += share
        return ended

    turns = ((first, batch) for first in range(0, codewords, turn) for batch in batches)
    # A short turn ends before `run_flowgraph` has asked whether to go on.
    complete = all(progress(done) is not False and take_turn(*each) for each in turns)
    return totals.tolist(), complete


def _batches(receivers: Sequence[Receiver]) -> Iterator[list[Receiver]]:
    """The receivers in order, in batches of about equal size."""
    # A channel, a combiner, a decoder, and a counter for each wanted message.
    threads = list(itertools.accumulate(3 + len(who.wants) for who in receivers))
    count = -(-threads[-1] // _MOST_THREADS)
    places = [(total - 1) * count // threads[-1] for total in threads]
    for place in sorted(set(places)):
        yield [who for who, own in zip(receivers, places, strict=True) if own == place]
