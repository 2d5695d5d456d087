"""The information that `nr-ldpc` needs: the table in icpm.fec.thresholds, and how far it holds.

    python benchmarks/nr_ldpc_thresholds.py [--blocks N]
    python benchmarks/nr_ldpc_thresholds.py --table [--blocks N]

With --table it measures that table on BPSK over AWGN, which takes some minutes. Without, it finds
the SNR of a block error rate of 1e-2 for rates and lengths between the table's, for other
constellations and for fading, and prints how far that is above the SNR that the table predicts.
"""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from block_errors import fading_gains, threshold_db
from icpm import ChannelModel, load_scenario
from icpm.analysis.information import Information
from icpm.fec import thresholds
from icpm.fec.nr.code import NrLdpc, info_bytes_at
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme

BPSK = load_scenario("(1|)").scheme


def snr_for(information: Information, message: int, known: list[int], bits: float) -> float:
    return brentq(lambda db: information.between([message], known, db) - bits, -40, 50, xtol=1e-3)


def measure_table(blocks: int) -> None:
    information, rows = Information(BPSK), {rate: [] for rate in thresholds.RATES}
    for length in thresholds.LENGTHS:
        for nominal, row in rows.items():
            code = NrLdpc((info_bytes_at(nominal, length),), length)
            rate = code.rate(1)
            start = snr_for(information, 1, [], rate) + 0.5
            found = threshold_db(CodedScheme(BPSK, code), 1, start, blocks, (1e-2, 1e-3))
            needed = np.array([information.between([1], [], db) for db in found])
            row.append(np.log(1 - needed) / np.log(1 - rate))
    for index, name in enumerate(("1e-2", "1e-3")):
        print(name)
        for row in rows.values():
            print("    (" + ", ".join(f"{each[index]:.3f}" for each in row) + "),")


def gray_qam(bits: int) -> Scheme:
    """A message on each bit level, the strongest of I first, and a receiver for each."""
    code = ", ".join(f"x{message}" for message in range(1, bits + 1))
    wants = ",".join(f"({message}|)" for message in range(1, bits + 1))
    return load_scenario(wants, code=code, modulation="qam", mapping="gray").scheme


def compare(name: str, scheme: Scheme, code: NrLdpc, fading: str, blocks: int) -> None:
    """The last of the code's messages, with those before it decoded first."""
    message = len(code.info_bytes)
    information = Information(scheme, ChannelModel(fading))
    needed = thresholds.required_information(code.rate(message), code.length)
    predicted = snr_for(information, message, list(range(1, message)), needed)
    coded = CodedScheme(scheme, code)
    gains = fading_gains if fading == "rayleigh" else None
    (found,) = threshold_db(coded, message, predicted - 0.2, blocks, (1e-2,), gains)
    sizes = f"{code.rate(message):5.3f} {code.length:6}"
    print(f"{name:16} {fading:9} {sizes} {predicted:10.2f} {found - predicted:+10.2f}", flush=True)


def check_table(blocks: int) -> None:
    print("Signal           Channel    Rate Length  Predicted  Excess, dB")
    for rate, length in [(0.05, 6000), (0.28, 9216), (0.43, 9216), (0.55, 3000), (0.8, 7200),
                         (0.87, 1704), (0.36, 792), (0.64, 360)]:  # fmt: skip
        compare("BPSK", BPSK, NrLdpc((info_bytes_at(rate, length),), length), "awgn", blocks)
    for rate in (0.2, 0.5, 0.85):
        code = NrLdpc((info_bytes_at(rate),))
        compare("BPSK", BPSK, code, "rayleigh", blocks)
        for bits in (4, 8):
            scheme, half = gray_qam(bits), bits // 2
            last = replace(code, info_bytes=(info_bytes_at(0.2),) * (half - 1) + code.info_bytes)
            name = f"{scheme.modulation_name} level"
            compare(f"{name} 1", scheme, code, "awgn", blocks // 2)
            compare(f"{name} {half}", scheme, last, "awgn", blocks // 2)
        compare(f"{name} {half}", scheme, last, "rayleigh", blocks // 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--table", action="store_true")
    parser.add_argument("--blocks", type=int)
    options = parser.parse_args()
    if options.table:
        measure_table(options.blocks or 4000)
    else:
        check_table(options.blocks or 1000)


if __name__ == "__main__":
    main()
