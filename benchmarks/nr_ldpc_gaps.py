"""How far `nr-ldpc` is from the limits of information theory, at a block error rate of 1e-2.

    python benchmarks/nr_ldpc_gaps.py [--blocks N]

The channel is AWGN. The target is set against a demand's limit with successive decoding. The limit
of joint maximum-likelihood decoding, which may be lower, is shown beside it.
"""

from __future__ import annotations

import argparse

from block_errors import threshold_db
from icpm import load_scenario
from icpm.analysis.information import Information
from icpm.analysis.rates import limit_db, message_rates, successive_rate
from icpm.fec.registry import make_fec
from icpm.phy.chain import CodedScheme

#: Scenario, code rates, and the largest gap allowed in dB.
CASES = [
    *(("(1|)", rate, 1.1) for rate in ("1/3", "1/2", "2/3", "5/6")),
    ("sudhakaran-2.1", "1=9/10 2=2/3 3=2/3 4=1/4 5=1/4", 1.4),
    ("sudhakaran-2.1", "1=1/2 2=2/3 3=2/3 4=2/5 5=2/5", 1.4),
    ("paul", "3/4 5=1/2 6=1/2 7=1/4", 1.4),
    ("paul", "1/2 5=2/3 6=2/3 7=2/5", 1.4),
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--blocks", type=int, default=1000)
    blocks, missed = parser.parse_args().blocks, 0
    for name, code_rate, target in CASES:
        scheme = load_scenario(name).scheme
        coded = CodedScheme(scheme, make_fec("nr-ldpc", code_rate))
        information = Information(scheme)
        rates = message_rates(scheme, map(coded.fec.rate, range(1, scheme.problem.messages + 1)))
        print(f"{name} at {code_rate}: Es/N0 in dB")
        for demand in scheme.problem.demands:
            limit = limit_db(information, demand, rates, rate_of=successive_rate)
            joint = limit_db(information, demand, rates)
            (needed,) = threshold_db(coded, demand.receiver, max(joint + 0.4, limit), blocks)
            missed += needed - limit > target
            print(
                f"  {demand!s:8} needs {needed:6.2f}; successive limit {limit:6.2f}, "
                f"gap {needed - limit:5.2f} (target {target}); "
                f"joint limit {joint:6.2f}, gap {needed - joint:4.2f}",
                flush=True,
            )
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
