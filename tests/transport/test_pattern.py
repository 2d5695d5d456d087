"""Error rates measured with the test pattern, against the exact curves."""

import numpy as np
import pytest
from scipy.special import erfc

import icpm
from icpm.analysis.counts import Counts
from icpm.analysis.exact import exact_error_rates
from icpm.analysis.prediction import count_snrs, predicted_rates
from icpm.phy.chain import CodedScheme
from icpm.report.link_measurement import LinkMeasurement
from icpm.transport.pattern.link import PatternReceiver, transmit_pattern
from icpm.transport.pattern.tally import Tally
from icpm.transport.settings import LinkSettings
from support.link_blocks import through_stock_channel, with_noise
from support.statistics import assert_binomial

AWGN = icpm.ChannelModel()
ROTATED = icpm.load_scenario("paul-rotated-15").scheme
PLAIN = icpm.load_scenario("sudhakaran-2.1").scheme


def send(schemes, frames, seed=0, **settings):
    link = transmit_pattern(schemes, LinkSettings(**settings), frames, seed)
    return np.hstack(list(link.samples())), link.samples_per_frame


def hear(schemes, samples, piece=50_000, **arguments):
    named = [("s", scheme) for scheme in schemes]
    link = PatternReceiver(named, arguments.pop("receiver", None), LinkSettings(), **arguments)
    samples = np.atleast_2d(samples)
    for first in range(0, samples.shape[1], piece):
        link.push(samples[:, first : first + piece])
    link.finish()
    return link


def assert_near_exact(scheme, demands, snr_db, loss_db):
    """Between the exact rates at `loss_db` less and more, but for the counts' own scatter."""
    worst, best = exact_error_rates(scheme, AWGN, [snr_db - loss_db, snr_db + loss_db]).T
    for row, low, high in zip(demands, best, worst, strict=True):
        assert_binomial(row["errors"], row["bits"], (low + high) / 2, (high - low) / (high + low))


@pytest.mark.parametrize(
    ("stbc", "gains"), [("none", [1]), ("alamouti", [1.2j, 0.56**0.5 * np.exp(1j)])]
)
def test_rates_lie_within_a_third_of_a_decibel_after_a_late_start(stbc, gains):
    samples, length = send([ROTATED], 13, seed=5, stbc=stbc)
    status = hear([ROTATED], through_stock_channel(samples, 6, gains)[length // 3 :]).status()
    assert (status["frames"], status["frames_lost"], status["seed"]) == (12, 0, 5)
    assert min(row["errors"] for row in status["demands"]) > 500
    assert_near_exact(ROTATED, status["demands"], 6, 0.3)
    for row in status["demands"]:
        assert row["snr_db"] == pytest.approx(6, abs=0.2)
        assert row["low"] < row["ber"] < row["high"]
        assert_binomial(row["errors"], row["bits"], row["exact_ber"], 0.1)


def test_added_noise_gives_the_curve_whatever_the_level_silence_and_neighbours():
    samples = with_noise(np.pad(send([PLAIN], 10)[0], ((0, 0), (200_000, 90_000))), 13)
    neighbour = 0.3 * np.exp(2j * np.pi * 0.45 * np.arange(samples.shape[1]))
    capture = (0.01 * (samples + neighbour + 0.2)).astype(np.complex64)
    found = LinkMeasurement(hear([PLAIN], capture, snrs_db=[-14, 3, 7, 20]))
    assert found.unreached_db == [20]
    deaf, *points = found.points
    assert (deaf["frames"], deaf["frames_lost"], deaf["demands"][0]["bits"]) == (0, 10, 0)
    assert [point["snr"] for point in points] == [3, 7]
    for point in points:
        assert point["frames"] == 10
        assert_near_exact(PLAIN, point["demands"], point["snr"], 0.3)
    assert {(row["snr"], row["method"]) for row in found.rows()} == {
        (3, "measured"),
        (7, "measured"),
    }


def test_the_counts_do_not_depend_on_how_the_stream_is_cut():
    capture = with_noise(send([PLAIN], 3)[0], 12)
    first, second = (
        LinkMeasurement(hear([PLAIN], capture, piece, snrs_db=[5])) for piece in (4099, 10**6)
    )
    assert first.points[0]["demands"][0]["errors"] > 0
    assert (first.demands, first.points) == (second.demands, second.points)


@pytest.mark.parametrize("waveform", ["single-carrier", "ofdm"])
@pytest.mark.parametrize("fault", ["zeros", "NaNs", "overflow", "silence", "stop", "end"])
def test_a_break_in_the_samples_makes_no_wrong_bits(waveform, fault):
    clean, length = send([PLAIN], 7, waveform=waveform)
    samples, first = with_noise(clean, 30)[0], round(2.4 * length)
    if fault in ("zeros", "NaNs"):
        samples[first : first + 3000] = 0 if fault == "zeros" else np.nan
    elif fault == "overflow":
        samples = np.delete(samples, np.s_[first : first + 5001])
    elif fault == "silence":
        samples[first : first + 2 * length] -= clean[0, first : first + 2 * length]
    elif fault == "stop":
        samples[first:] -= clean[0, first:]
    else:
        samples = samples[:first]
    status = hear([PLAIN], samples).status()
    assert [row["errors"] for row in status["demands"]] == [0] * 5
    assert status["demands"][0]["bits"] == 20_000 * status["frames"]
    if fault in ("stop", "end"):
        assert (status["frames"], status["frames_lost"]) == (2, 0)
    else:
        assert status["frames"] + status["frames_lost"] == 7
        assert 1 <= status["frames_lost"] <= 3


def test_a_fade_is_no_break():
    clean, length = send([PLAIN], 5)
    clean[:, round(2.3 * length) : round(2.7 * length)] *= 0.25
    status = hear([PLAIN], with_noise(clean, 18)).status()
    assert (status["frames"], status["frames_damaged"]) == (5, 0)
    assert status["demands"][3]["errors"] > 500


def test_scenarios_take_turns_and_each_is_counted_by_itself():
    gray = icpm.load_scenario("sudhakaran-2.1", mapping="gray").scheme
    samples = with_noise(send([PLAIN, gray, ROTATED], 9)[0], 8)
    status = hear([gray, PLAIN], samples).status()
    assert (status["frames"], status["foreign_frames"], status["frames_lost"]) == (6, 3, 0)
    assert [row["scenario"] for row in status["demands"]] == ["s"] * 5 + ["s (2)"] * 5
    assert {row["bits"] for row in status["demands"]} == {60_000}
    assert_near_exact(gray, status["demands"][:5], 8, 0.3)
    assert_near_exact(PLAIN, status["demands"][5:], 8, 0.3)


def test_a_coded_pattern_gives_best_guesses_to_the_receiver_that_fails():
    scheme = icpm.load_scenario("natarajan-16qam").scheme
    samples = send([scheme], 2, fec="nr-ldpc", code_rate={1: 0.5, 2: 0.6}, waveform="ofdm")[0]
    rows = hear([scheme], with_noise(samples, 5)).status()["demands"]
    rates = {(row["receiver"], row["message"]): row["ber"] for row in rows}
    assert rates["R1", 2] == 0
    assert 0.02 < rates["R3", 2] < 0.4
    assert {row["exact_ber"] for row in rows} == {None}


def test_uncoded_ring_symbols_are_counted_as_the_exact_curves_count_them():
    scheme = icpm.load_scenario("natarajan-16qam").scheme
    samples = with_noise(send([scheme], 3)[0], 9)
    assert_near_exact(scheme, hear([scheme], samples).status()["demands"], 9, 0.3)
    assert len(hear([scheme], samples, receiver="R1").status()["demands"]) == 1


def test_the_prediction_is_the_mean_of_the_closed_form():
    snrs = np.random.default_rng(0).exponential(8, 100_000).astype(np.float32)
    predicted = predicted_rates(icpm.load_scenario("(1|)").scheme, count_snrs(snrs))
    assert predicted[0] == pytest.approx(np.mean(erfc(np.sqrt(snrs)) / 2), rel=2e-3)


def test_the_interval_widens_when_errors_come_frame_by_frame():
    def interval(errors):
        tally = Tally("s", PLAIN, PLAIN.problem.demands[:1])
        for each in errors:
            counts = Counts(1000, each, 1000, each, each)
            tally = tally.with_frame(CodedScheme(PLAIN), [counts], 1, count_snrs(np.ones(1)))
        return tally.rows()[0]["low"], tally.rows()[0]["high"]

    assert interval([50] * 10) == Counts(10_000, 500, 10_000, 500, 500).interval()
    half_width = 2.2622 * np.std([0.1, 0] * 5, ddof=1) / 10**0.5  # Student's t for 9 degrees
    assert interval([100, 0] * 5) == pytest.approx((0.05 - half_width, 0.05 + half_width), 1e-3)
