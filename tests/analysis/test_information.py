"""Mutual information against its definition, closed forms and independently computed figures."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import logsumexp

import icpm
from icpm.analysis import rates
from icpm.analysis.information import Information
from icpm.analysis.information_kernels import plane_information
from icpm.phy.constellations import psk, qam

CHAIN = "(1|2,3),(2|3),(3|)"


def scheme_of(source, **changes):
    return icpm.load_scenario(source, **changes).scheme


def gauss_hermite(points, order=64):
    nodes, weights = np.polynomial.hermite.hermgauss(order)
    noise, weight = np.add.outer(nodes, 1j * nodes).ravel(), np.outer(weights, weights).ravel()
    lost = [
        logsumexp(abs(noise) ** 2 - abs(np.add.outer(point - points, noise)) ** 2, axis=0) @ weight
        for point in points
    ]
    return math.log2(len(points)) - np.mean(lost) / np.pi / math.log(2)


def simulated(scheme, wanted, known, snrs, seed=0):
    """The definition, on all message vectors. `snrs` is [sample, symbol]. Gives mean and error."""
    random, ring = np.random.default_rng(seed), scheme.alphabet
    messages = np.array(list(itertools.product(range(ring), repeat=scheme.problem.messages)))
    points = scheme.points_of(scheme.code.encode(messages.T.astype(np.uint8)))
    sent = random.integers(len(messages), size=len(snrs))
    noise = random.normal(size=(*snrs.shape, 2)) @ [1, 1j] / math.sqrt(2)
    apart = (points[sent, None] - points) * np.sqrt(snrs)[:, None] + noise[:, None]
    likelihoods = np.exp(-(abs(apart) ** 2).sum(axis=2))

    def density(sums):
        agree = np.ones(likelihoods.shape, bool)
        for terms in sums:
            values = messages[:, np.array(terms) - 1].sum(axis=1) % ring
            agree &= values[sent, None] == values
        return (likelihoods * agree).sum(axis=1) / agree.sum(axis=1)

    bits = np.log2(density(known + wanted) / density(known)) / points.shape[1]
    return bits.mean(), bits.std() / math.sqrt(len(bits))


@pytest.mark.parametrize("snr_db", [-30, -5, 3, 9, 15, 22, 60, 200])
@pytest.mark.parametrize("points", [psk(1), psk(3, 20), qam(4), qam(5)[::3]], ids=len)
def test_the_grid_agrees_with_gauss_hermite_quadrature(points, snr_db):
    scaled = points * 10 ** (snr_db / 20)
    assert plane_information(scaled) == pytest.approx(gauss_hermite(scaled), abs=1e-5)


@pytest.mark.parametrize(
    ("mapping", "snr_db", "expected"),
    [
        (range(8), 0, [0.6678, 0.2504, 0.0090]),
        (range(8), 5, [0.9602, 0.7422, 0.1436]),
        (range(8), 10, [0.9999, 0.9936, 0.6839]),
        ([0, 2, 1, 6, 5, 7, 4, 3], 0, [0.4859, 0.4102, 0.0848]),
        ([0, 2, 1, 6, 5, 7, 4, 3], 5, [0.8592, 0.7082, 0.2946]),
        ([0, 2, 1, 6, 5, 7, 4, 3], 10, [0.9968, 0.9194, 0.7613]),
    ],
)
def test_example_2_1(mapping, snr_db, expected):
    scheme = scheme_of("sudhakaran-2.1", mapping=mapping)
    found = [Information(scheme).alone(scheme.problem.demands[i], snr_db) for i in (0, 1, 3)]
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("snr_db", [-45, -10, 5, 30])
def test_rayleigh_fading_is_the_average_over_an_exponential_snr(snr_db):
    def weighted(log_power):
        power = math.exp(log_power)
        amplitude = math.sqrt(power * 10 ** (snr_db / 10))
        return plane_information(psk(3) * amplitude) * power * math.exp(-power)

    information = Information(scheme_of("sudhakaran-2.1"), icpm.ChannelModel("rayleigh"))
    expected = quad(weighted, -20, 4, epsabs=1e-6)[0]
    assert information.remaining([], snr_db) == pytest.approx(expected, abs=1e-4)


def fades(name, symbols, samples=40_000):
    """A channel, and its SNRs over Es/N0 [sample, symbol], drawn without the product's help."""
    random = np.random.default_rng(1)
    power = random.exponential(size=(samples, symbols))
    if name == "awgn":
        return icpm.ChannelModel(rx_antennas=2), np.full_like(power, 2)
    if name == "fast":
        return icpm.ChannelModel("rayleigh"), power
    if name == "slow":
        return icpm.ChannelModel("rayleigh", doppler=1e-5), power[:, :1].repeat(symbols, axis=1)
    gains = math.sqrt(2 / 3) + random.normal(size=(samples, 2, 2)) @ [1, 1j] / math.sqrt(6)
    shared = (abs(gains) ** 2).mean(axis=1, keepdims=True).repeat(symbols, axis=1)
    return icpm.ChannelModel("rician", 2, "alamouti"), shared


RING_3 = {"messages": 3, "receivers": "(1,2,3|)", "ring": 3, "generators": "1 1 0"}


@pytest.mark.parametrize("fading", ["awgn", "fast", "slow", "alamouti"])
@pytest.mark.parametrize(
    ("source", "wanted", "known"),
    [
        ("sudhakaran-2.1", [(2, 3)], [(1, 4), (5,)]),
        ("natarajan-16qam", [(1,)], [(1, 2, 2)]),
        ("tartu-l", [(1,)], [(2,), (3,), (4,), (5,)]),
        ("tartu-l", [(2,), (5, 6)], [(1,)]),
        (RING_3, [(1,)], [(2,)]),
    ],
)
def test_sums_rings_and_several_symbols_match_the_definition(source, wanted, known, fading):
    scheme = scheme_of(source)
    channel, powers = fades(fading, scheme.symbols_per_codeword)
    mean, error = simulated(scheme, wanted, known, powers * 10**0.3)
    assert Information(scheme, channel).between(wanted, known, 3) == pytest.approx(
        mean, abs=4 * error
    )


@pytest.mark.parametrize(
    ("snrs_db", "own_only", "others_first"),
    [((0, 4, 9), 1.734, 1.386), ((-1.7, 2.3, 7.3), 2.220, 1.703), ((6, 6, 6), 1.558, None)],
)
def test_symbols_for_a_bit_of_three_files_with_the_best_mapping(snrs_db, own_only, others_first):
    base = scheme_of(CHAIN, code="x1, x2, x3", mapping="natural")
    # All mappings, up to turning and mirroring the circle.
    mappings = [(0, *rest) for rest in itertools.permutations(range(1, 8)) if rest[0] < rest[-1]]
    alone = successive = 0
    for mapping in mappings:
        information = Information(icpm.Scheme(base.problem, base.code, "psk", mapping))
        if information.alone(base.problem.demands[0], snrs_db[0]) > alone:
            alone = max(alone, min(map(information.alone, base.problem.demands, snrs_db)))
        if others_first and information.alone(base.problem.demands[0], snrs_db[0]) > successive:
            successive = max(successive, rates.common_rate(information, snrs_db))
    assert 1 / alone == pytest.approx(own_only, abs=1e-3)
    assert others_first is None or 1 / successive == pytest.approx(others_first, abs=1e-3)


def test_a_sum_is_decoded_first_only_at_a_rate_that_it_can_carry():
    scheme = scheme_of("sudhakaran-2.1")
    information, fourth = Information(scheme), scheme.problem.demands[3]
    edge = information.between([(2, 3)], [5, 1], 5)
    for second, third, sums, expected in [
        (edge - 0.01, edge - 0.01, True, [(1,), (2, 3)]),
        (edge + 0.01, edge + 0.01, True, [(1,)]),
        (edge - 0.01, edge - 0.02, True, [(1,)]),
        (edge - 0.01, edge - 0.01, False, [(1,)]),
    ]:
        carried = [0.1, second, third, 1, 1]
        assert rates.decoded_first(information, fourth, carried, 5, sums) == expected


def test_joint_decoding_follows_the_multiple_access_pentagon():
    scheme = scheme_of("natarajan-16qam")
    information = Information(scheme)
    demand = next(each for each in scheme.problem.demands if not each.receiver.knows)
    other = 3 - demand.message
    total = gauss_hermite(qam(4) * 10**0.3)
    first, last = information.between([other], [], 6), information.between([other], [3 - other], 6)
    for carried, expected in [(first / 2, total - first), (1, total - 1), (2, total - last)]:
        found = rates.joint_rate(information, demand, [carried] * 2, 6)
        assert found == pytest.approx(expected, abs=1e-4)
    assert first < 1 < last
    limit = rates.limit_db(information, demand, [1, 1])
    assert gauss_hermite(qam(4) * 10 ** (limit / 20)) == pytest.approx(2, abs=1e-3)


def test_the_public_function_takes_snrs_in_every_form(tmp_path):
    one = icpm.mutual_information("sudhakaran-2.1", np.array(5))
    curve = icpm.mutual_information("sudhakaran-2.1", (snr for snr in (0, 5, 10)))
    own = icpm.mutual_information("sudhakaran-2.1", {"R1": 0, 4: 10})
    assert one.alone.shape == (5,) and np.array_equal(curve.alone[:, 1], one.alone)
    assert own.alone[[0, 3]] == pytest.approx([0.6678, 0.6839], abs=1e-4) and np.isnan(own.alone[1])
    assert (curve.alone <= curve.successive).all() and (curve.successive <= curve.joint).all()
    assert "0.9602" in str(curve.report()) and len(curve.plot().axes[0].lines) == 11
    with pytest.raises(icpm.InputError, match="no receiver has an SNR"):
        icpm.mutual_information("sudhakaran-2.1")


def test_code_rates_decide_what_is_decoded_first():
    source = icpm.load_scenario(CHAIN, code="x1, x2, x3", mapping="natural")
    slow = icpm.mutual_information(source, 4, code_rate=0.2)
    fast = icpm.mutual_information(source, 4, code_rate="9/10")
    assert (slow.decoded_first[2], fast.decoded_first[2]) == ([(1,), (2,)], [])
    assert slow.successive[2] == pytest.approx(gauss_hermite(psk(3)[:2] * 10**0.2), abs=1e-4)


@pytest.mark.parametrize("snr_db", [0, 2, 4, 6])
def test_a_sum_of_messages_with_one_code_counts_as_one_message_in_joint_decoding(snr_db):
    summed = scheme_of("{messages: 3, receivers: (1|), code: [x1, x2+x3], mapping: natural}")
    single = scheme_of("{messages: 2, receivers: (1|), code: [x1, x2], mapping: natural}")
    found = [
        rates.joint_rate(Information(each), each.problem.demands[0], [0.55] * 3, snr_db, sums)
        for each, sums in [(summed, True), (single, False), (summed, False)]
    ]
    assert found[0] == pytest.approx(found[1]) and found[2] <= found[0]
    assert snr_db != 2 or found[2] < found[0] - 0.01
