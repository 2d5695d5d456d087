import numpy as np
import pytest
from scipy import special, stats

from icpm import ChannelModel, InputError
from icpm.phy.channel import Channel
from support.statistics import FALSE_ALARM

MODELS = [
    ChannelModel(),
    ChannelModel("rayleigh"),
    ChannelModel("rician", 3, "ostbc3", 2),
    ChannelModel("rayleigh", stbc="alamouti", coherence=6),
    ChannelModel("rayleigh", coherence=400),
    ChannelModel("rician", 2, "alamouti", 2, doppler=0.013),
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_result_is_the_same_however_the_stream_is_cut(model):
    sent = np.exp(1j * np.arange(model.tx_antennas * 1500)).reshape(model.tx_antennas, -1)
    channel = Channel(model, seed=3)
    received, gains = channel.propagate(sent, 5)
    for start, end in ((0, 1), (1, 8), (8, 1203), (1203, 1500)):
        part, part_gains = channel.propagate(sent[:, start:end], 5, start)
        np.testing.assert_array_equal(part, received[:, start:end])
        np.testing.assert_array_equal(part_gains, gains[start:end])


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_what_the_gains_leave_is_noise_of_the_stated_power(model):
    sent = np.exp(1j * np.arange(model.tx_antennas * 40_000)).reshape(model.tx_antennas, -1)
    received, gains = Channel(model).propagate(sent, 13)
    power = np.abs(received - np.einsum("srt,ts->rs", gains, sent)).ravel() ** 2
    assert stats.kstest(power * 10**1.3, "expon").pvalue > FALSE_ALARM


@pytest.mark.parametrize("k_factor", [0, 1, 10])
@pytest.mark.parametrize("doppler", [0, 0.1])
def test_amplitudes_are_rician_with_unit_power(k_factor, doppler):
    model = ChannelModel("rician", k_factor, doppler=doppler)
    gains = Channel(model).gains(0, 600_000).ravel()[:: 101 if doppler else 1]
    law = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (1 + k_factor)))
    assert stats.kstest(np.abs(gains), law.cdf).pvalue > FALSE_ALARM


def test_paths_receivers_and_blocks_are_independent():
    model, blocks = ChannelModel("rayleigh", stbc="alamouti", rx_antennas=2), 50_000
    first, second = (Channel(model, 0, name).gains(0, 2 * blocks) for name in ("R1", "R2"))
    np.testing.assert_array_equal(first[::2], first[1::2])
    streams = np.hstack([first[::2], np.roll(first[::2], 1, axis=0), second[::2]])
    correlation = np.corrcoef(streams.reshape(blocks, -1).view(np.float32).T)
    assert np.abs(correlation - np.eye(24)).max() < 6 / np.sqrt(blocks)


def test_doppler_fading_has_clarkes_correlation_and_independent_parts():
    doppler, count = 0.05, 1_000_000
    gains = Channel(ChannelModel("rayleigh", rx_antennas=2, doppler=doppler)).gains(0, count)
    first, second = gains[:, 0, 0].astype(complex), gains[:, 1, 0].astype(complex)
    tolerance = 5 / np.sqrt(count * doppler)  # about one independent sample a Doppler period
    for lag in (0, 3, 8, 12, 22, 40):
        measured = np.mean(first[lag:] * first[: count - lag].conj())
        assert abs(measured - special.j0(2 * np.pi * doppler * lag)) < tolerance
    assert abs(np.mean(first * first)) < tolerance
    assert abs(np.mean(first * second.conj())) < tolerance


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"fading": "raleigh"}, "did you mean rayleigh"),
        ({"k_factor": 2}, "rician"),
        ({"fading": "rician", "k_factor": -1}, "from 0"),
        ({"rx_antennas": 9}, "1 to 8"),
        ({"doppler": 0.01}, "awgn"),
        ({"fading": "rayleigh", "stbc": "ostbc4", "coherence": 6}, "multiple of 4"),
    ],
)
def test_impossible_models_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        ChannelModel(**arguments)
