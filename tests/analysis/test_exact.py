"""Exact error rates against closed forms and against integration by brute force."""

from math import comb

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import erfc, logsumexp

from icpm import ChannelModel, InputError, load_scenario
from icpm.analysis.bounds import error_bounds
from icpm.analysis.exact import exact_error_rates, has_exact, required_snr_db
from support.random_schemes import random_scheme

AWGN = ChannelModel()
#: The documented accuracy.
TOLERANCE = 2e-3


def uncoded(bits, modulation="psk", mapping="gray", wants=(1,)):
    """`bits` messages sent as they are, to a receiver that knows none."""
    keys = {"messages": bits, "receivers": [{"wants": list(wants)}], "modulation": modulation}
    code = [[message] for message in range(1, bits + 1)]
    return load_scenario(keys | {"code": code, "mapping": mapping}).scheme


def q(x):
    return erfc(x / np.sqrt(2)) / 2


def brute_force(scheme, demand, snr, rays=360, steps=700):
    """Walk outward from every point, apply the ML rule, and weigh the stretches where it errs.

    This shares nothing with the product but the points: it enumerates message vectors, and
    integrates the Rayleigh law of the noise between the places where the decision flips.
    """
    count = scheme.problem.messages
    messages = (np.arange(1 << count) >> np.arange(count)[:, None] & 1).astype(np.uint8)
    points = scheme.points_of(scheme.code.encode(messages))[:, 0] * np.sqrt(snr)
    known, wanted = messages[[m - 1 for m in demand.receiver.knows]], messages[demand.message - 1]
    radii = np.linspace(0, 7, steps)
    noise = np.exp(2j * np.pi * (np.arange(rays)[:, None] + 0.3) / rays) * radii
    total = 0.0
    for sent, point in enumerate(points):
        possible = (known == known[:, [sent]]).all(axis=0)
        right, wrong = (
            logsumexp(-(np.abs(point + noise - points[possible & side, None, None]) ** 2), axis=0)
            for side in (wanted == wanted[sent], wanted != wanted[sent])
        )
        margin = wrong - right
        ray, step = np.nonzero(np.diff(margin > 0))
        before, after = margin[ray, step], margin[ray, step + 1]
        flips = radii[step] + radii[1] * before / (before - after)
        total += np.sum(margin[:, 0] > 0) + np.sum(np.sign(after) * np.exp(-(flips**2)))
    return total / (rays * len(points))


@pytest.mark.parametrize(
    ("seed", "length", "modulation"), [(1, 2, "psk"), (2, 3, "psk"), (3, 3, "qam"), (4, 4, "qam")]
)
def test_random_schemes_against_brute_force(seed, length, modulation):
    scheme = random_scheme(seed, length, modulation)
    deep = required_snr_db(scheme, AWGN, 1e-13)
    for demand, deep_db in zip(scheme.problem.demands[:2], deep, strict=False):
        for snr_db in (-20, 3, deep_db):
            expected = brute_force(scheme, demand, 10 ** (snr_db / 10), 240, 200)
            (found,) = exact_error_rates(scheme, AWGN, [snr_db], [demand])[0]
            assert found == pytest.approx(expected, rel=TOLERANCE, abs=0)


@pytest.mark.parametrize("bits", [2, 4, 6, 10])
def test_the_sign_bit_of_square_qam(bits):
    side = 1 << bits // 2
    levels = np.arange(1, side, 2) / np.sqrt(2 * (side**2 - 1) / 3)
    snrs = np.geomspace(0.01, 30 / levels[0] ** 2, 7)
    expected = q(np.sqrt(2 * snrs[:, None]) * levels).mean(axis=1)
    assert expected[-1] < 1e-14
    found = exact_error_rates(uncoded(bits, "qam"), AWGN, 10 * np.log10(snrs))[0]
    np.testing.assert_allclose(found, expected, rtol=TOLERANCE)


@pytest.mark.parametrize("bits", [3, 10])
@pytest.mark.parametrize(("stbc", "listeners"), [("none", 1), ("alamouti", 2), ("ostbc8", 8)])
def test_half_circles_of_psk_over_rayleigh(bits, stbc, listeners):
    """The boundary is a diameter, so each point is BPSK with maximal-ratio combining."""
    model = ChannelModel("rayleigh", stbc=stbc, rx_antennas=listeners)
    snr_db, paths = np.arange(-20, 180, 8.0), model.paths
    heights = np.sin(2 * np.pi * (np.arange(1 << bits - 1) + 0.5) / (1 << bits))
    branch = 10 ** (snr_db[:, None] / 10) * model.ostbc.symbol_energy * heights**2
    p = 1 / (2 * (1 + branch) * (1 + np.sqrt(branch / (1 + branch))))
    terms = sum(float(comb(paths - 1 + k, k)) * (1 - p) ** k for k in range(paths))
    expected = (p**paths * terms).mean(axis=1)
    found = exact_error_rates(uncoded(bits, mapping="natural"), model, snr_db)[0]
    shown = expected > 1e-14
    assert not shown.all()
    np.testing.assert_allclose(found[shown], expected[shown], rtol=TOLERANCE)


@pytest.mark.parametrize("k_factor", [1e-9, 0.5, 10, 1e3, 1e6])
@pytest.mark.parametrize(("stbc", "listeners"), [("none", 1), ("ostbc4", 2), ("ostbc8", 8)])
def test_bpsk_over_rician_against_craigs_integral(k_factor, stbc, listeners):
    model = ChannelModel("rician", k_factor, stbc, listeners)
    for snr_db in (-20, -5, 5, 14):
        branch = 10 ** (snr_db / 10) * model.ostbc.symbol_energy

        def integrand(angle, branch=branch):
            x = branch / np.sin(angle) ** 2
            one_path = np.exp(-k_factor * x / (1 + k_factor + x)) / (1 + x / (1 + k_factor))
            return one_path**model.paths / np.pi

        expected = integrate.quad(integrand, 0, np.pi / 2, epsabs=0)[0]
        found = exact_error_rates(uncoded(1), model, [snr_db])[0, 0]
        assert found == pytest.approx(expected, rel=1e-5, abs=0)


def test_regions_that_move_with_the_fade():
    scheme = random_scheme(5, 4)
    model = ChannelModel("rician", 3, "alamouti")
    log_powers = np.linspace(-14, 3, 120)
    density = stats.ncx2.pdf(np.exp(log_powers), 4, 12, scale=1 / 8) * np.exp(log_powers)
    for snr_db in (0, 25):
        still = exact_error_rates(scheme, AWGN, snr_db + 10 * np.log10(np.exp(log_powers) / 2))
        expected = still @ density * (log_powers[1] - log_powers[0])
        found = exact_error_rates(scheme, model, [snr_db])[:, 0]
        np.testing.assert_allclose(found, expected, rtol=TOLERANCE)


@pytest.mark.parametrize(
    ("stbc", "listeners"), [("none", 1), ("none", 3), ("alamouti", 2), ("ostbc3", 1), ("ostbc8", 2)]
)
@pytest.mark.parametrize("k_factor", [0, 2])
def test_slopes_give_the_diversity(stbc, listeners, k_factor):
    model = ChannelModel("rician", k_factor, stbc, listeners)
    rates = exact_error_rates(load_scenario("paul").scheme, model, [60, 70])
    slopes = np.log10(rates[:, 0] / rates[:, 1])
    np.testing.assert_allclose(slopes, model.tx_antennas * listeners, rtol=1e-3)


def test_rates_are_finite_and_fall_over_the_whole_range():
    scheme = load_scenario("paul", rotation=45 - 5e-5).scheme  # about the widest angle allowed
    for model in (AWGN, ChannelModel("rayleigh"), ChannelModel("rician", 1e6, "ostbc8", 8)):
        rates = exact_error_rates(scheme, model, np.arange(-100, 201, 10))
        assert ((rates >= 0) & (rates <= 0.5)).all()
        assert (rates[:, 1:] <= rates[:, :-1] * (1 + TOLERANCE)).all()
        assert rates[:, 0] == pytest.approx(0.5, abs=1e-3)
    needed = required_snr_db(scheme, ChannelModel("rayleigh"), 1e-12)  # R7 would need 240 dB
    assert np.isnan(needed).tolist() == [False] * 6 + [True]


def test_spread_codewords_add_copies_and_sum_hard_decisions():
    snrs = np.array([0.1, 1, 10, 25])
    three_ways = exact_error_rates(load_scenario("tartu-l1").scheme, AWGN, 10 * np.log10(snrs))
    np.testing.assert_allclose(three_ways[0], q(np.sqrt(3 * snrs)), rtol=1e-9)
    chain = "{messages: 2, receivers: (1|), code: [x1+x2, x2], modulation: bpsk}"
    p = q(np.sqrt(2 * snrs))
    found = exact_error_rates(load_scenario(chain).scheme, AWGN, 10 * np.log10(snrs))
    np.testing.assert_allclose(found[0], 2 * p * (1 - p), rtol=1e-9)


@pytest.mark.parametrize(
    ("scenario", "model", "reason"),
    [
        ("paul", ChannelModel("rayleigh", stbc="alamouti", doppler=0.01), "Doppler"),
        ("tartu-l1", ChannelModel("rayleigh"), "share one fade"),
        (
            "{messages: 3, receivers: (1|3), code: [x1+x3, x2, x1+x2], modulation: bpsk}",
            AWGN,
            "overlapping",
        ),
    ],
)
def test_what_has_no_exact_rate_is_refused(scenario, model, reason):
    scheme = load_scenario(scenario).scheme
    assert not has_exact(scheme, model)
    with pytest.raises(InputError, match=reason):
        exact_error_rates(scheme, model, [10])


def test_the_pairwise_bound_is_the_published_formula():
    k, snr_db = 2, np.array([0.0, 10, 30])
    model = ChannelModel("rician", k, "alamouti", 2)
    m2 = 10 ** (snr_db / 10) / 2 * (2 + np.sqrt(2)) / 4  # R1; each antenna has half the energy
    expected = ((1 + k) / (m2 + 1 + k) * np.exp(-k * m2 / (m2 + 1 + k))) ** 4 / 2
    found = error_bounds(load_scenario("paul").scheme, model, snr_db, "pairwise")
    np.testing.assert_allclose(found[0], expected, rtol=1e-9)


@pytest.mark.parametrize("model", [AWGN, ChannelModel("rician", 1, "ostbc4")])
def test_the_union_bound_lies_above_and_follows(model):
    scheme, snr_db = load_scenario("paul-rotated-15").scheme, np.arange(-10.0, 21, 5)
    ratios = error_bounds(scheme, model, snr_db, "union") / exact_error_rates(scheme, model, snr_db)
    assert (ratios > 1).all()
    assert (ratios[:, -1] < 20).all()  # Chernoff's bound on Q(x) is loose by about 1.25·x
