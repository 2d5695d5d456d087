import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from icpm.phy.signal_sets import labelled_set


# The mean energy of QAM at a spacing of 2: 2(M − 1)/3 if square, 2(31M/32 − 1)/3 if a cross.
@pytest.mark.parametrize(
    ("bits", "energy"), [(1, 1), (2, 2), (3, 6), (4, 10), (5, 20), (6, 42), (7, 82), (9, 330)]
)
def test_qam_has_the_textbook_spacing(bits, energy):
    points = labelled_set("qam").points(bits)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert pdist(points.view(float).reshape(-1, 2)).min() == pytest.approx(2 / np.sqrt(energy))


@pytest.mark.parametrize(("modulation", "bits"), [("psk", 3), ("psk", 6), ("qam", 3), ("qam", 6)])
def test_gray_neighbours_differ_in_one_bit(modulation, bits):
    distances = pdist(labelled_set(modulation).points(bits).view(float).reshape(-1, 2))
    labels = labelled_set(modulation).named_mapping("gray", bits)
    assert sorted(labels) == list(range(1 << bits))
    for a, b in zip(*np.nonzero(squareform(distances < distances.min() + 1e-9)), strict=True):
        assert (labels[a] ^ labels[b]).bit_count() == 1
