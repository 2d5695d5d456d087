"""Do plans deliver, and what do they save? Seeded random problems, sent through samples.

    python benchmarks/plan_delivery.py [--problems N] [--waveform ofdm] [--plot FILE] ...

Each problem has 2 to 8 receivers with SNRs from 0 to 20 dB, files of 5 to 50 kB, and caches that
hold each other file with a probability between 0 and 1. Every receiver hears the whole recording
at its own SNR, through GNU Radio's stock channel blocks with a carrier offset and a clock error.
The published figures take --problems 100. With --example, it sends (1|2,3),(2|3),(3|) instead.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, channels, gr

import icpm
from icpm.planning.ends import receive_plan, transmit_plan
from icpm.transport.settings import LinkSettings

SPS, POWER = 2, 10**-1.2


def random_problem(seed: int) -> tuple[list[int], list[dict]]:
    random = np.random.default_rng(seed)
    count, cached = int(random.integers(2, 9)), random.random()
    receivers = [
        {
            "wants": [own],
            "knows": [m for m in range(1, count + 1) if m != own and random.random() < cached],
            "snr": round(random.uniform(0, 20), 1),
        }
        for own in range(1, count + 1)
    ]
    return random.integers(5_000, 50_001, count).tolist(), receivers


def example() -> tuple[list[int], list[dict]]:
    links = [([2, 3], 0), ([3], 4), ([], 9)]
    receivers = [{"wants": [m], "knows": k, "snr": snr} for m, (k, snr) in enumerate(links, 1)]
    return [100_000] * 3, receivers


def through(samples: np.ndarray, *stages: gr.basic_block) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        samples.astype(np.complex64).tofile(f"{folder}/in")
        flowgraph, sink = gr.top_block(), blocks.file_sink(8, f"{folder}/out")
        flowgraph.connect(blocks.file_source(8, f"{folder}/in"), *stages, sink)
        flowgraph.run()
        sink.close()
        return np.fromfile(f"{folder}/out", np.complex64)


def air(sent: np.ndarray, model: icpm.ChannelModel, seed: int) -> np.ndarray:
    """[receive antenna, sample], before the noise."""
    random = np.random.default_rng(seed)
    offsets = random.uniform(-0.02, 0.02) / SPS, 1 + random.uniform(-40e-6, 40e-6)
    heard = []
    for _ in range(model.rx_antennas):
        total = np.zeros(sent.shape[1] + 2000, np.complex64)
        for stream in np.pad(sent, ((0, 0), (1000, 1000))):
            if model.fading != "awgn":
                pace, own = model.doppler / SPS, int(random.integers(1, 1 << 30))
                fader = channels.fading_model(8, pace, model.k_factor > 0, model.k_factor, own)
                stream = through(np.pad(stream, (0, 100)), fader)[: len(total)]
            total += stream * np.exp(2j * np.pi * random.random())
        heard.append(through(total, channels.channel_model(0.0, *offsets)))
    return np.array([each[: min(map(len, heard))] for each in heard])


def deliver(plan: icpm.Plan, folder: Path, seed: int) -> tuple[float, int, int, int]:
    """The recording's symbols, the receivers that got their files, and good and bad pieces."""
    sent = np.concatenate(list(transmit_plan(plan, None, None, LinkSettings()).samples()), axis=1)
    served = good = bad = 0
    for index, receiver in enumerate(plan.problem.receivers):
        cached = {message: folder / f"x{message}" for message in receiver.knows}
        save = {message: folder / f"{receiver.name}-{message}" for message in receiver.wants}
        heard = air(sent, plan.link.channel, 100 * seed + index)
        shape = len(heard), 2 * heard.shape[1]
        noise = np.random.default_rng([seed, index]).standard_normal(shape, np.float32)
        heard += noise.view(np.complex64) * np.sqrt(POWER * SPS / 2 / 10 ** (receiver.snr_db / 10))
        link = receive_plan(plan, receiver.name, cached, save, None, LinkSettings(), len(heard))
        for start in range(0, heard.shape[1], 1 << 16):
            link.push(heard[:, start : start + (1 << 16)])
        link.finish()
        status = link.status()
        good, bad = good + status["chunks"], bad + status["bad_chunks"]
        if link.complete and all(
            path.read_bytes() == (folder / f"x{m}").read_bytes() for m, path in save.items()
        ):
            served += 1
        else:
            print(f"  problem {seed}, {receiver.name} at {receiver.snr_db} dB: {link.failure()}")
    return sent.shape[1] / SPS, served, good, bad


def plot(savings: np.ndarray, path: str) -> None:
    from matplotlib.figure import Figure

    axes = Figure((6, 3), layout="constrained").add_subplot()
    axes.hist(100 * savings[savings > 0], np.arange(0, 61, 2.5), color="#0072B2", edgecolor="white")
    axes.bar(-2.5, (savings <= 0).sum(), 2.5, color="0.6")
    axes.set_xticks([-2.5, *range(10, 61, 10)], ["none", *(f"{n}%" for n in range(10, 61, 10))])
    axes.set(xlabel="Airtime saved over the best plain XOR", ylabel="Problems")
    axes.spines[["top", "right"]].set_visible(False)
    axes.figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", type=int, help="8, or 1 with --example")
    parser.add_argument("--first", type=int, default=0, help="the first problem's seed")
    parser.add_argument("--example", action="store_true")
    parser.add_argument("--waveform")
    parser.add_argument("--margin", type=float, default=0.5)
    parser.add_argument("--stronger", type=float, default=0, help="dB to add to every SNR")
    parser.add_argument("--channel", default="awgn")
    parser.add_argument("--k-factor", type=float)
    parser.add_argument("--doppler", type=float, default=0.0)
    parser.add_argument("--stbc", default="none")
    parser.add_argument("--rx-antennas", type=int, default=1)
    parser.add_argument("--plot")
    options = parser.parse_args()
    model = icpm.ChannelModel(
        options.channel, options.k_factor, options.stbc, options.rx_antennas, options.doppler
    )
    settings = {"waveform": options.waveform, "margin_db": options.margin, "channel": model}

    rows = []
    count = options.problems or (1 if options.example else 8)
    for seed in range(options.first, options.first + count):
        sizes, receivers = example() if options.example else random_problem(seed)
        with tempfile.TemporaryDirectory() as name:
            paths = [Path(name, f"x{message}") for message in range(1, len(sizes) + 1)]
            for message, (path, size) in enumerate(zip(paths, sizes, strict=True)):
                path.write_bytes(np.random.default_rng([seed, message]).bytes(size))
            snrs = [receiver["snr"] + options.stronger for receiver in receivers]
            scenario = {"files": [str(path) for path in paths], "receivers": receivers}
            plan = icpm.make_plan(scenario, snr_db=snrs, **settings)
            symbols, *counts = deliver(plan, Path(name), seed)
        of_unicast = 1 - plan.symbols / plan.baselines["unicast"]
        rows.append((plan.saving, of_unicast, plan.symbols / symbols - 1, len(snrs), *counts))

    savings, of_unicast, errors, receivers, served, good, bad = np.array(rows).T
    print(
        f"{served.sum():.0f} of {receivers.sum():.0f} receivers got their files (target 99%), all "
        f"of them in {(served == receivers).sum()} of {len(rows)} problems; "
        f"{bad.sum():.0f} of {good.sum() + bad.sum():.0f} pieces failed"
    )
    print(f"stated airtime within {np.abs(errors).max():.3%} of the recording's (target 1%)")
    if options.example:
        shannon = sum(8 * 100_000 / np.log2(1 + 10 ** (snr / 10)) for snr in snrs)
        print(f"{plan.symbols:,.0f} symbols: {plan.saving:.1%} less than plain XOR (target 20%)")
        print(f"{plan.symbols / shannon:.3f} times plain XOR at Shannon's limit (target 1.15)")
        return
    print("Saving over   least  lower quartile  median  upper quartile  most   none")
    for name, values in (("plain XOR", savings), ("unicast", of_unicast)):
        spread = "".join(f"{each:11.1%}" for each in np.quantile(values, np.linspace(0, 1, 5)))
        print(f"{name:10}{spread}{(values <= 0).sum():7}")
    if options.plot:
        plot(savings, options.plot)


if __name__ == "__main__":
    main()
