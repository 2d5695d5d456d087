"""Draws docs/images/rotation.png, which shows what `rotation` does to 8-PSK."""

from __future__ import annotations

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import icpm

figure, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
for ax, degrees in zip(axes, (0, 15, 30), strict=True):
    scheme = icpm.load_scenario("paul", rotation=degrees, mapping="natural").scheme
    points = np.asarray(scheme.constellation)
    ax.add_patch(plt.Circle((0, 0), 1, fill=False, color="0.85"))
    for start, end in (points[0:2], points[1:3]):
        ax.plot([start.real, end.real], [start.imag, end.imag], color="black")
        place = (start + end) / abs(start + end) * 1.22
        ax.text(place.real, place.imag, f"{abs(start - end):.2f}", ha="center", va="center")
    ax.plot(points[::2].real, points[::2].imag, "o", color="#d55e00", label="turned")
    ax.plot(points[1::2].real, points[1::2].imag, "s", color="#0072b2", label="fixed")
    ax.set(title=f"rotation: {degrees}", aspect="equal", xlim=(-1.4, 1.4), ylim=(-1.15, 1.4))
    ax.axis("off")
axes[0].legend(loc="center", frameon=False)
figure.savefig(Path(__file__).parents[2] / "docs" / "images" / "rotation.png", dpi=100)
