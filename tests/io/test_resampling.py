"""The resampler against closed forms, and the models beside it."""

import numpy as np
import pytest

from icpm.errors import InputError
from icpm.io.dc_offset import DcRemover
from icpm.io.monitor import History, Waterfall
from icpm.io.playout import Playout
from icpm.io.radio_models import RadioModel
from icpm.io.resampling import Resampler
from support.air import Broadcast, noisy, resampled

RATES = [(2.048e6, 1e6), (20e6, 2e6), (1e6, 8e6), (1e6, np.pi * 1e6), (1.00004e6, 1e6), (1e6, 1e6)]


def tone(frequency, rate, count):
    return np.exp(2j * np.pi * frequency / rate * np.arange(count))


def through(resampler, samples, cuts=()):
    pieces = [resampler.process(piece) for piece in np.split(np.atleast_2d(samples), cuts, axis=1)]
    return np.hstack([*pieces, resampler.flush()])


@pytest.mark.parametrize(("rate_in", "rate_out"), RATES)
@pytest.mark.parametrize("share", [-0.43, 0, 0.2, 0.43])
def test_a_tone_in_the_band_comes_out_shifted_and_on_time(rate_in, rate_out, share):
    frequency, offsets = share * min(rate_in, rate_out), (0.05 * rate_in, -0.03 * rate_out)
    resampler = Resampler(rate_in, rate_out, 1, *offsets)
    (out,) = through(resampler, tone(frequency + offsets[0], rate_in, 20_000))
    assert len(out) == np.ceil(20_000 * rate_out / rate_in)
    error = (out - tone(frequency + offsets[1], rate_out, len(out)))[300:-300]
    assert np.abs(error).max() < 10 ** (-55 / 20)


@pytest.mark.parametrize("rate_in", [2.048e6, 20e6])
def test_what_would_alias_into_the_band_is_70_db_down(rate_in):
    for frequency in np.linspace(0.57e6, rate_in / 2, 15):
        (out,) = through(Resampler(rate_in, 1e6), tone(frequency, rate_in, 10_000))
        assert np.mean(np.abs(out[50:-50]) ** 2) < 1e-7


@pytest.mark.parametrize(("rate_in", "rate_out"), RATES)
def test_the_result_does_not_depend_on_how_the_stream_is_cut(rate_in, rate_out):
    samples = noisy(np.zeros((2, 5000)), 0)
    whole, cut = (
        through(Resampler(rate_in, rate_out, 2, 1234.5), samples, cuts)
        for cuts in ([], [0, 1, 2, 40, 41, 3001])
    )
    assert np.array_equal(whole, cut)


def test_an_absurd_ratio_is_refused():
    with pytest.raises(InputError, match="factor of 4096"):
        Resampler(1e9, 1e3)


@pytest.mark.parametrize(("rate", "carrier"), [(2.048e6, 95e3), (8e6, -37e3), (0.7e6, 0)])
def test_resampling_both_ways_costs_under_a_tenth_of_a_db_at_30_db(tmp_path, rate, carrier):
    broadcast = Broadcast(tmp_path, 6000)
    heard = noisy(resampled(broadcast.sent[0], 1e6, 1e6, carrier), 30)
    there = through(Resampler(1e6, rate, bandwidth=675e3), heard)
    back = through(Resampler(rate, 1e6, bandwidth=675e3), there)

    def error_power(samples):
        """The symbols' distance from 8-PSK, which takes no estimate of the receiver's on trust."""
        symbols = np.hstack([frame.symbols for frame in broadcast.frames(samples)])
        nearest = np.exp(1j * np.pi / 4 * np.rint(np.angle(symbols) * 4 / np.pi))
        return np.mean(np.abs(symbols - nearest) ** 2)

    assert error_power(heard) == pytest.approx(1e-3, rel=0.1)
    assert abs(10 * np.log10(error_power(back) / error_power(heard))) < 0.1


def test_a_dc_offset_is_learnt_followed_and_not_made_up():
    noise = noisy(np.zeros((1, 400_000)), 10)
    assert np.array_equal(DcRemover(1, 4).remove(noise), noise)
    dc_offset = np.repeat([0.1j, -0.2], 200_000).astype(np.complex64)
    remover, samples = DcRemover(1, 4), noise + dc_offset
    samples[0, 50_000] = noise[0, 50_000] = np.nan
    cleaned = np.hstack([remover.remove(part) for part in np.array_split(samples, 7, axis=1)])
    assert np.array_equal(cleaned, DcRemover(1, 4).remove(samples), equal_nan=True)
    for settled in (np.s_[60_000:200_000], np.s_[240_000:]):
        assert np.abs(cleaned - noise)[0, settled].max() < 0.002


def test_what_is_kept_of_a_stream_is_bounded_and_holds_its_burst():
    history, waterfall, quiet = History(1), Waterfall(), np.full((1, 100_000), 0.01, np.complex64)
    for index in range(100):
        history.add(piece := quiet * (50 if index == 30 else 1))
        waterfall.add(piece)
        waterfall.mark_frame(index * 1e5, index * 1e5 + 5e4, 0, 0.5)
        waterfall.mark_frame(index * 1e5 + 5e4, index * 1e5 + 1e5, 0, 0.5)
    assert history.loudest().size < 2.3e6
    assert np.count_nonzero(history.loudest().real > 0.4) == 100_000
    assert len(waterfall.rows()) <= 1024
    assert waterfall.rows().sum(axis=1).argmax() * waterfall.row_samples == pytest.approx(
        3.05e6, 0.02
    )
    assert (waterfall.frame_count, waterfall.frames) == (200, [(0, 1e7, 0, 0.5)])


@pytest.mark.parametrize("ppm", [-100, 100])
@pytest.mark.parametrize("model", [RadioModel(), RadioModel(queue_samples=3_000_000)])
def test_the_model_of_a_queue_never_claims_more_than_was_played(model, ppm):
    """A radio with a queue of 3 s, which gets nothing from 60 s to 70 s."""
    playout, taken, played = Playout(1e6, model, 0.0), 0, 0
    for tick in range(1, 10_000):
        played = min(taken, played + 10_000 + ppm // 100)
        taken = taken if 6000 <= tick < 7000 else played + 3_000_000
        playout.update(taken, taken, tick / 100)
        # It may lag by 300 ppm of the run, and by the tick that it waits for a sign of life.
        assert played - 40_000 <= playout.played <= played
    assert playout.underruns == 1
    assert playout.silence_needed > 3_000_000
