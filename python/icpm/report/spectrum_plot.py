"""A capture's spectrum over time, with the frames that were found in it."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from icpm.io.monitor import Waterfall
from icpm.io.tuning import Tuning
from icpm.report.figures import COLOURS, save_figure

_RANGE_DB = 70


def draw_spectrum(waterfall: Waterfall, tuning: Tuning, title: str) -> Any:
    """A Figure with the waterfall, its frames, and the mean spectrum beside it."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    figure = Figure((9, 4.6), layout="constrained")
    over_time, mean = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    figure.suptitle(textwrap.fill(title, 110), fontsize="medium", parse_math=False)
    rate = tuning.sample_rate
    unit, hertz = ("MHz", 1e6) if rate >= 4e6 else ("kHz", 1e3)
    edge = rate / 2 / hertz
    over_time.set(xlabel="Time (s)", ylabel=f"From the centre ({unit})", ylim=(-edge, edge))
    mean.set_xlabel("Mean (dBFS/Hz)")
    mean.grid(alpha=0.3)
    low, high = ((tuning.offset + side * tuning.width / 2) / hertz for side in (-1, 1))
    expected = mean.axhspan(low, high, color=COLOURS[2], alpha=0.15, label="the expected band")
    if len(densities := waterfall.rows() / rate):
        seconds = len(densities) * waterfall.row_samples / rate
        levels, mean_levels = _decibels(densities), _decibels(densities.mean(axis=0))
        top = float(np.percentile(levels, 99.9))
        bottom = min(top - 10, max(top - _RANGE_DB, float(np.percentile(levels, 5))))
        image = over_time.imshow(
            levels.T,
            "Greys",
            aspect="auto",
            origin="lower",
            extent=(0, seconds, -edge, edge),
            vmin=bottom,
            vmax=top + 0.4 * (top - bottom),  # the frames' outlines must show on the signal
        )
        figure.colorbar(image, ax=mean, label="dBFS/Hz", fraction=0.12)
        frequencies = np.linspace(-edge, edge, waterfall.BINS, endpoint=False)
        mean.plot(np.maximum(mean_levels, top - 1.5 * _RANGE_DB), frequencies, color=COLOURS[0])
    for start, end, centre, width in waterfall.frames:
        band = (centre - width / 2) * rate / hertz, width * rate / hertz
        spell = [(start / rate, (end - start) / rate)]
        over_time.broken_barh(spell, band, facecolor="none", edgecolor=COLOURS[1], linewidth=0.8)
    frames = Patch(fill=False, edgecolor=COLOURS[1], label=f"{waterfall.frame_count} frames found")
    over_time.legend(handles=[frames, expected], loc="upper right", fontsize="small", ncols=2)
    return figure


def _decibels(power: np.ndarray) -> np.ndarray:
    levels: np.ndarray = 10 * np.log10(np.maximum(power, 1e-25))
    return levels


def save_spectrum(path: str, waterfall: Waterfall, tuning: Tuning, title: str) -> list[str]:
    """Save that as PNG, SVG or PDF. Returns sentences on what the picture lacks."""
    return save_figure(path, lambda: draw_spectrum(waterfall, tuning, title), {"savefig.dpi": 150})
