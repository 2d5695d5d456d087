"""An optional path that is no path is refused by its name."""

import numpy as np
import pytest

import icpm


@pytest.mark.parametrize("value", [np.arange(3), 7, ["a"]])
@pytest.mark.parametrize(
    ("block", "name"),
    [
        ("file_transmitter", "folder"),
        ("pattern_receiver", "output"),
        ("pattern_receiver", "record"),
    ],
)
def test_it_is_refused(block, name, value):
    with pytest.raises(icpm.InputError, match=f"`{name}` is .*; give a file name"):
        getattr(icpm, block)("sudhakaran-2.1", **{name: value})
