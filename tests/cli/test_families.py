"""Ring codes and multi-symbol codewords through `design`, `ber` and `run`."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import exp1

import icpm
from icpm.analysis.capacity import capacity_limit_db
from icpm.analysis.distances import distinct_distances, inter_set_distance
from icpm.analysis.gains import demand_figures
from icpm.analysis.information_kernels import plane_information
from icpm.curves.files import load_rows
from icpm.phy.constellations import qam
from icpm.report.curve_plot import draw
from support.families import random_ring_code, random_spread_scheme, ring_scheme
from support.statistics import assert_binomial

CYCLE = ",".join(f"({m}|{m % 40 + 1})" for m in range(1, 41))
LONG_CYCLE = f"{{messages: 40, modulation: qpsk, receivers: '{CYCLE}'}}"


def test_design_reports_and_pins_a_ring_code(cli, tmp_path):
    pinned = tmp_path / "pinned.yaml"
    report = cli("design", "natarajan-16-4-open", "-o", pinned, "--json").json
    assert report["side_information_gain"] == pytest.approx(5.57, abs=0.005)
    assert report["proven_optimal"] and report["ring"] == 16
    assert len(report["side_information"]) == 15
    again = cli("design", pinned, "--json").json
    assert (again["generators"], again["demands"]) == (report["generators"], report["demands"])
    assert "Side information gain: 5.57 dB" in cli("design", pinned).out


def test_a_time_limit_ends_the_search_with_a_code(cli):
    """A limit of 0 has passed on any machine, however fast."""
    scenario = "{messages: 8, receivers: (1|2), ring: 16}"
    report = cli("design", scenario, "--time-limit", 0, "--json").json
    assert not report["proven_optimal"] and len(report["generators"]) == 8


def test_design_lists_the_recovery_equations(cli):
    first = cli("design", "tartu-l1", "--json").json["demands"][0]
    assert first["inter_set_distance"] == pytest.approx(math.sqrt(6))
    assert first["recovery_equations"][2] == {"coded": [4], "known": [2, 4, 5]}
    assert "x1 = y4 + x2 + x4 + x5" in cli("design", "tartu-l1").out


@pytest.mark.parametrize("name", ["natarajan-16qam", "natarajan-8-3", "tartu-open"])
def test_design_draws_every_family(cli, tmp_path, name):
    assert cli("design", name, "--plot", tmp_path / "design.svg").status == 0
    assert f"{name}: " in (tmp_path / "design.svg").read_text()


@pytest.mark.parametrize("seed", range(8))
def test_figures_are_those_of_the_listed_points(seed):
    rng = np.random.default_rng(seed)
    if seed % 2:
        scheme = random_spread_scheme(rng, 9, 4 + seed // 2, ("bpsk", "qpsk")[seed // 2 % 2])
    else:
        scheme = ring_scheme(random_ring_code(rng, 4 + seed // 2, 3), [3, 1], [2])
    for demand, figures in zip(scheme.problem.demands, demand_figures(scheme), strict=True):
        sets = scheme.effective_sets(demand)
        points = scheme.points_of(sets.reshape(len(sets), -1))
        apart = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
        values = np.arange(scheme.alphabet).repeat(sets.shape[2])
        distances, pairs = distinct_distances(apart[:, values[:, None] < values])
        assert figures.effective_set_size == points.shape[1]
        assert figures.inter_set_distance == pytest.approx(distances[0])
        assert inter_set_distance(scheme, demand) == pytest.approx(distances[0])
        assert figures.minimum_distance == pytest.approx(apart[apart > 0].min())
        if seed % 2:
            np.testing.assert_allclose(figures.distance_spectrum, np.c_[distances, pairs])


def test_a_code_too_long_for_a_table_is_designed_and_simulated(cli, tmp_path):
    """The short search counts its work, so it ends at the same code on any machine."""
    pinned = tmp_path / "pinned.yaml"
    icpm.save_scenario(pinned, icpm.load_scenario(LONG_CYCLE))
    report = cli("design", pinned, "--time-limit", 0, "--json").json
    assert report["length"] == 39
    points = cli("ber", pinned, "--snr", 14, "--max-bits", 1000, "--json").json["points"]
    assert len(points) == 40 and not any(point["errors"] for point in points)


@pytest.mark.parametrize(("name", "snr_db"), [("natarajan-8-3", 12), ("natarajan-64-5", 22)])
def test_run_and_ber_count_the_same_errors(cli, name, snr_db):
    options = ["--snr", snr_db, "--channel", "rayleigh", "--stbc", "alamouti", "--json"]
    flowgraph = cli("run", name, "--symbols", 3000, *options).json["demands"]
    bits = flowgraph[0]["bits"]
    sweep = cli("ber", name, "--max-bits", bits, "--max-errors", bits, *options).json["points"]
    assert [row["errors"] for row in flowgraph] == [row["errors"] for row in sweep]
    assert flowgraph[0]["errors"] < flowgraph[-1]["errors"] / 4


def test_exact_curves_of_a_ring_code_agree_with_the_flowgraph_or_are_refused(cli):
    for row in cli("run", "natarajan-16qam", "--snr", 8, "--json").json["demands"]:
        assert_binomial(row["errors"], row["bits"], row["exact_ber"], 0.002, cluster=2)
    cli("ber", "natarajan-8-3", "--exact").refused("no exact curve", "spans 2 symbols")


def test_the_capacity_limits_are_listed_saved_and_drawn(cli, tmp_path):
    options = ["natarajan-16qam", "--fec", "ldpc", "--snr", 12, "--max-bits", 2000]
    assert "4.77" in cli("ber", *options, "-o", tmp_path / "coded.csv").out
    rows = load_rows(tmp_path / "coded.csv")
    expected = [0, 10 * math.log10(3)]
    assert [row["capacity_limit"] for row in rows[1:3]] == pytest.approx(expected, abs=1e-5)
    (axes,) = draw(rows).axes
    assert [text.get_text() for text in axes.texts] == ["R1, R2", "R3"]
    assert [text.xy[0] for text in axes.texts] == pytest.approx(expected, abs=1e-5)
    # One bit a symbol on four of the points, and two on all sixteen.
    known, none = (row["information_limit"] for row in rows[1:3])
    assert 0 < known < 1 and plane_information(qam(4) * 10 ** (none / 20)) == pytest.approx(2, 1e-3)
    assert {known, none} <= {line.get_xdata()[0] for line in axes.lines}
    per_bit = cli("ber", *options, "--axis", "eb", "--json").json["points"]
    assert per_bit[0]["capacity_limit"] == pytest.approx(-10 * math.log10(2), abs=1e-5)


def test_the_limit_over_rayleigh_fading_is_the_ergodic_one():
    snr = brentq(lambda snr: np.exp(1 / snr) * exp1(1 / snr) / np.log(2) - 2, 1, 100)
    limit_db = capacity_limit_db(icpm.ChannelModel("rayleigh"), 2)
    assert limit_db == pytest.approx(10 * np.log10(snr), abs=1e-3)
