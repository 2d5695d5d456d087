"""How fast the designer proves its results, on seeded random problems.

    python benchmarks/design.py [--problems N] [--only minrank|joint|mapping|large] [--verbose]

Receiver i wants message i and knows each other message with one probability, the density. The
densities are taken in turn, and no problem is left out for being hard.
"""

from __future__ import annotations

import argparse
import itertools
import random
import resource
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from icpm import Scenario, find_design, minrank
from icpm.coding import gf2
from icpm.coding.problem import Problem, Receiver
from icpm.design.codes.minrank import code_of
from icpm.design.codes.side_information import mask_of

Trial = Callable[[], bool]


@dataclass(frozen=True)
class Target:
    name: str
    title: str
    limit_s: float
    share: float
    trials: Callable[[float], Iterator[tuple[str, Trial]]]


def problems(sizes: list[int], densities: list[float]) -> Iterator[tuple[str, Problem]]:
    for seed in itertools.count():
        draw, density = random.Random(seed), densities[seed % len(densities)]
        messages = range(1, draw.choice(sizes) + 1)
        receivers = tuple(
            Receiver(
                f"R{m}", (m,), tuple(k for k in messages if k != m and draw.random() < density)
            )
            for m in messages
        )
        name = f"seed {seed}, {len(messages)} messages, density {density}"
        yield name, Problem(len(messages), receivers)


def tenths(first: int, last: int) -> list[float]:
    return [tenth / 10 for tenth in range(first, last + 1)]


def proves(scenario: Scenario, limit_s: float) -> Trial:
    return lambda: find_design(scenario, time_limit_s=limit_s).proven_optimal


def minrank_trials(limit_s: float) -> Iterator[tuple[str, Trial]]:
    for name, problem in problems([24], tenths(1, 9)):
        scenario = Scenario(problem)
        yield name, lambda s=scenario: minrank(s, time_limit_s=limit_s).proven_optimal


def joint_trials(limit_s: float) -> Iterator[tuple[str, Trial]]:
    """Every problem that has a code of length 4, whether or not that is its shortest."""
    for name, problem in problems([8], tenths(3, 9)):
        if minrank(Scenario(problem)).length <= 4:
            yield name, proves(Scenario(problem, length=4), limit_s)


def mapping_trials(limit_s: float) -> Iterator[tuple[str, Trial]]:
    """Every problem with a code of length 5: a shortest one, filled up with random sums."""
    for name, problem in problems([5, 6, 7, 8, 9, 10], tenths(2, 8)):
        sums = gf2.Basis(mask_of(terms) for terms in minrank(Scenario(problem)).code.sums)
        draw = random.Random(name)
        while len(sums) < 5:
            sums.add(draw.getrandbits(problem.messages) << 1)
        if len(sums) == 5:
            code = code_of(problem.messages, sums.vectors)
            yield name, proves(Scenario(problem, codes=(code,)), limit_s)


def large_trials(limit_s: float) -> Iterator[tuple[str, Trial]]:
    """Passes if the first demand is at its bound."""

    def trial(scenario: Scenario) -> bool:
        first = find_design(scenario, time_limit_s=limit_s).demands[0]
        return abs(first.inter_set_distance - first.inter_set_distance_bound) < 1e-9

    for name, problem in problems([64], [0.85, 0.9, 0.95]):
        if minrank(Scenario(problem), time_limit_s=1).length <= 8:
            yield name, lambda p=problem: trial(Scenario(p, length=8))


TARGETS = [
    Target("minrank", "minrank proven, 24 messages", 5, 1, minrank_trials),
    Target("joint", "code and mapping proven, 8 messages, 16-PSK", 10, 1, joint_trials),
    Target("mapping", "a given code's mapping proven, 32-PSK", 30, 0.9, mapping_trials),
    Target("large", "first demand at its bound, 64 messages, 256-PSK", 5, 1, large_trials),
]


def measure(target: Target, count: int, verbose: bool) -> str:
    seconds, passed = [], 0
    for name, trial in itertools.islice(target.trials(target.limit_s), count):
        start, processor = time.perf_counter(), time.process_time()
        done = trial()
        seconds.append(time.perf_counter() - start)
        passed += done and seconds[-1] <= target.limit_s
        if verbose:
            used = time.process_time() - processor
            print(f"  {name}: {done}, {seconds[-1]:.2f} s, {used:.2f} s of CPU", flush=True)
    return (
        f"{target.title:<50}{f'{target.share:.0%} in {target.limit_s:g} s':>13}"
        f"{f'{passed}/{count}':>8}{statistics.median(seconds):>10.2f}{max(seconds):>9.2f}"
        f"  {'met' if passed >= target.share * count else 'MISSED'}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", type=int, default=20, help="for each target")
    parser.add_argument("--only", choices=[target.name for target in TARGETS])
    parser.add_argument("--verbose", action="store_true", help="print a line for each problem")
    arguments = parser.parse_args()
    print(f"{'':<50}{'Target':>13}{'Passed':>8}{'Median s':>10}{'Worst s':>9}")
    for target in TARGETS:
        if arguments.only in (None, target.name):
            # A large problem always uses all of its time.
            count = (
                max(1, arguments.problems // 7) if target.name == "large" else arguments.problems
            )
            print(measure(target, count, arguments.verbose), flush=True)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"Peak memory {peak_mb:.0f} MB (target: under 1000)")


if __name__ == "__main__":
    main()
