"""What all plots have in common."""

import os
import subprocess
import sys
import warnings

import pytest
from matplotlib.figure import Figure

from icpm import load_scenario
from icpm.report.design_plot import draw
from icpm.report.figures import add_fallback_fonts

# matplotlib ships STIX, which has this letter, and DejaVu Sans, which does not.
SCRIPT_G = "\N{SCRIPT SMALL G}"
RARE = "\U0002a6d6"


def named(*names):
    receivers = [{"name": name, "wants": 1} for name in names]
    return {"messages": 1, "receivers": receivers}


def test_a_letter_that_the_font_lacks_comes_from_another():
    figure = Figure()
    figure.text(0, 0, f"R{SCRIPT_G}", family="DejaVu Sans")
    with pytest.warns(UserWarning, match="Glyph"):
        figure.draw_without_rendering()
    assert add_fallback_fonts(figure) == ""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.draw_without_rendering()


@pytest.mark.parametrize("command", [["design"], ["ber", "--exact"]])
def test_a_letter_that_no_font_has_is_reported(cli, tmp_path, monkeypatch, command):
    from matplotlib import get_data_path
    from matplotlib.font_manager import fontManager

    shipped = [font for font in fontManager.ttflist if font.fname.startswith(get_data_path())]
    monkeypatch.setattr(fontManager, "ttflist", shipped)
    scenario = f"messages: 1\nreceivers: [{{name: Зоя{RARE}, wants: 1}}]"
    outcome = cli(*command, scenario, "--plot", tmp_path / "plot.pdf")
    assert outcome.status == 0
    assert f"lacks '{RARE}'" in outcome.err
    assert b"/Type3" not in (tmp_path / "plot.pdf").read_bytes()


def test_long_names_stay_over_their_own_panels():
    names = [f"{number} " + "a long name " * 5 for number in range(3)]
    figure = draw(load_scenario(named(*names)).scheme, "title")
    figure.draw_without_rendering()
    boxes = [axes.title.get_window_extent() for axes in figure.axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1, 1, 1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_rates_that_are_all_too_small_to_draw(cli, tmp_path):
    outcome = cli("ber", "paul", "--exact", "--snr", "100,200", "--plot", tmp_path / "plot.png")
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("command", [["design"], ["ber", "--exact"]])
def test_the_plot_is_saved_when_nobody_reads_the_report(tmp_path, command):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as closed:
        arguments = [sys.executable, "-m", "icpm", *command, "paul", "--plot", tmp_path / "p.png"]
        ended = subprocess.run(arguments, stdout=closed, stderr=subprocess.PIPE, check=False)
    assert b"Traceback" not in ended.stderr
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
