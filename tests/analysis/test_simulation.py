"""Simulated curves against exact ones and the flowgraph, and how a sweep is cut and stopped."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import binom

from icpm import ChannelModel, InputError, error_curves, load_scenario
from icpm.analysis.counts import Counts
from icpm.analysis.simulation import Batch, Chain, run_batch
from icpm.fec.registry import make_fec
from icpm.phy.demapper import RULES
from support.random_schemes import random_scheme
from support.statistics import FALSE_ALARM, assert_binomial

NO_LIMIT = 10**15
EXAMPLE = "sudhakaran-2.1"


@pytest.mark.parametrize(
    ("scenario", "model"),
    [
        (random_scheme(1, 3), ChannelModel()),
        (random_scheme(2, 4), ChannelModel("rayleigh")),
        (random_scheme(3, 5, "qam"), ChannelModel("rician", 4, "alamouti", 2)),
        (random_scheme(4, 3, "qam"), ChannelModel("rayleigh", stbc="ostbc3")),
        (random_scheme(5, 4), ChannelModel("rician", 0.5, "ostbc5")),
        (random_scheme(6, 4, "qam"), ChannelModel("awgn", stbc="ostbc4", rx_antennas=2)),
        (random_scheme(7, 2, "bpsk"), ChannelModel("rayleigh", stbc="alamouti")),
        ("tartu-l1", ChannelModel("rayleigh", coherence=2)),
        ("natarajan-16qam", ChannelModel("rayleigh")),
    ],
)
def test_simulation_agrees_with_integration(scenario, model):
    exact = error_curves(scenario, [-3, 6, 13], model, exact=True)
    found = error_curves(scenario, [-3, 6, 13], model, max_bits=300_000, max_errors=NO_LIMIT)
    scheme = load_scenario(scenario).scheme if isinstance(scenario, str) else scenario
    cluster = Chain(scheme, model).group_bits(1)
    for errors, bits, rate in zip(found.errors.flat, found.bits.flat, exact.ber.flat, strict=True):
        assert bits == 300_000
        assert_binomial(errors, bits, rate, 2e-3, cluster)


@pytest.mark.parametrize(
    "options", ["--channel rician --stbc ostbc4", "--channel rayleigh --doppler 0.01"]
)
def test_counts_equal_those_of_the_flowgraph(cli, options):
    shared = [EXAMPLE, "--snr", 8, "--seed", 5, "--json", *options.split()]
    points = cli("ber", *shared, "--max-bits", 192_000, "--max-errors", NO_LIMIT).json["points"]
    demands = cli("run", *shared, "--symbols", 192_000).json["demands"]
    assert [(p["bits"], p["errors"]) for p in points] == [(d["bits"], d["errors"]) for d in demands]


@pytest.mark.parametrize(
    "model", [ChannelModel("rayleigh", coherence=500), ChannelModel("rayleigh", doppler=0.02)]
)
def test_intervals_cover_the_truth_when_fades_correlate_errors(model):
    truth = error_curves(EXAMPLE, 15, model, exact=True).ber
    runs = [error_curves(EXAMPLE, 15, model, seed=seed, max_bits=64_000) for seed in range(40)]
    covered = [(run.low <= truth) & (truth <= run.high) for run in runs]
    assert np.sum(covered) >= binom.ppf(FALSE_ALARM, np.size(covered), 0.95)


@pytest.mark.parametrize("coherence", [4, 100_000])
def test_a_stretch_may_be_cut_anywhere(coherence):
    model = ChannelModel("rayleigh", stbc="ostbc4", coherence=coherence)
    chain = Chain(load_scenario(EXAMPLE).scheme, model)
    groups = 200_000 // chain.group_codewords
    whole = run_batch(Batch(chain, 5, 0, groups, (0, 1, 2, 3, 4)))[3]
    parts = [run_batch(Batch(chain, 5, *cut, (3,)))[3][0] for cut in ((0, 1), (1, groups - 1))]
    assert whole == [sum(parts, Counts())]
    assert whole[0].errors > 0


def test_any_number_of_workers_stops_at_the_same_counts():
    runs = [
        error_curves(EXAMPLE, "0:12:4", max_errors=3000, max_bits=700_001, workers=workers)
        for workers in (1, 2, 9)
    ]
    first = runs[0]
    assert ((first.errors >= 3000) | (first.bits == 700_001)).all()
    assert first.bits.max() == 700_001
    assert len(set(first.bits[:, 1])) > 1  # each receiver stops by itself
    for run in runs[1:]:
        assert (run.bits == first.bits).all()
        assert (run.errors == first.errors).all()


def test_a_time_limit_leaves_counts_at_every_point():
    curves = error_curves(EXAMPLE, "20:30:2", max_bits=NO_LIMIT, time_limit_s=0)
    assert not curves.complete
    assert (curves.bits > 0).all()


def test_no_errors_give_an_upper_bound():
    curves = error_curves(EXAMPLE, 40, max_bits=10**5)
    assert curves.is_upper_bound.all()
    np.testing.assert_allclose(curves.ber, 1 - 0.025**1e-5)
    assert np.isnan(curves.required_snr_db(1e-3)).all()


def test_memory_does_not_grow_with_the_bits():
    def peak(bits):
        tracemalloc.start()
        try:
            error_curves("{messages: 1, receivers: (1|), code: x1}", 30, max_bits=bits, workers=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(3 * 10**7) < 1.2 * peak(10**6)


@pytest.mark.parametrize("rule", RULES)
def test_no_rule_beats_the_exact_ml_rate(rule):
    best = error_curves("tartu-l1", 2, exact=True).ber
    found = error_curves("tartu-l1", 2, rule=rule, max_bits=50_000, max_errors=NO_LIMIT)
    assert (found.errors >= binom.ppf(FALSE_ALARM, found.bits, best)).all()
    assert (found.high < 0.4).all()


def test_eb_counts_every_rate():
    model = ChannelModel("rayleigh", stbc="ostbc4")
    curves = error_curves(EXAMPLE, 20, model, axis="eb", fec="ldpc", max_bits=1)
    assert curves.es_n0_db == pytest.approx(20 + 10 * np.log10(3 * 3 / 4 / 2))
    ring = error_curves("natarajan-16qam", 0, axis="eb", exact=True)
    assert ring.es_n0_db == pytest.approx(10 * np.log10(4))


@pytest.mark.parametrize(("axis", "offset_db"), [("eb", 0), ("es", 10 * np.log10(3))])
def test_the_baseline_has_the_energy_of_the_scheme(axis, offset_db):
    curves = error_curves(EXAMPLE, 0, exact=True, baseline=True, axis=axis)
    np.testing.assert_allclose(curves.required_snr_db(1e-5), 9.588 + offset_db, atol=1e-3)


def test_a_channel_code_is_counted_in_blocks():
    curves = error_curves(EXAMPLE, 2, fec="ldpc", max_bits=16_000)
    assert (curves.bits == 16_000).all()
    assert (curves.errors > 0).ravel().tolist() == [False, False, False, True, True]
    blocks = 16_000 // make_fec("ldpc").info_bits(1)
    assert curves.high[0, 0] == pytest.approx(1 - 0.025 ** (1 / blocks))
    assert curves.ber[0, 0] == pytest.approx(1 - 0.025 ** (1 / 16_000))


def test_fading_too_slow_to_average_is_refused():
    with pytest.raises(InputError, match="too slow"):
        error_curves(EXAMPLE, 10, ChannelModel("rayleigh", doppler=1e-300))


def test_the_simulated_snr_for_a_target_is_interpolated():
    exact = error_curves(EXAMPLE, 0, "rayleigh", exact=True).required_snr_db(0.02)
    found = error_curves(EXAMPLE, "26:8:-2", "rayleigh").required_snr_db(0.02)
    # 10⁴ errors fix a rate to 5% at five deviations, which is 0.25 dB on a slope of 0.85.
    np.testing.assert_allclose(found, exact, atol=0.25)
