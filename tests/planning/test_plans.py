"""What plans cost, beside the known optima, and what is refused."""

import threading

import numpy as np
import pytest
from matplotlib.figure import Figure

import icpm
from icpm.planning.verification import check_delivery
from support.plans import THREE, placement, random_scenario, write_files


def files_sent(plan):
    """The airtime, in units of one demand sent alone."""
    return plan.symbols / plan.baselines["unicast"] * len(plan.problem.demands)


@pytest.fixture(scope="module")
def headline():
    return icpm.make_plan("three-caches")


def test_unequal_receivers_beat_plain_xor_even_at_shannons_limit(headline):
    assert headline.symbols <= 0.8 * headline.baselines["xor"]
    assert headline.symbols <= 1.15 * 1.868 * 800_000
    assert headline.lower_bound < headline.symbols
    assert min(headline.margins_db) >= 0.5


def test_equal_receivers_get_plain_xor():
    plan = icpm.make_plan(THREE, snr_db=6, sizes="100 kB")
    assert plan.symbols == plan.baselines["xor"]
    assert "the plan is plain XOR" in " ".join(str(plan).split())


@pytest.mark.parametrize("snr_db", [1, 6, 10, 19])
def test_the_five_cycle_takes_two_and_a_half_transmissions(snr_db):
    plan = icpm.make_plan("cycle-5", snr_db=snr_db, sizes="100 kB")
    assert files_sent(plan) == pytest.approx(2.5, rel=0.03)


@pytest.mark.parametrize(("users", "cached_by"), [(4, 2), (6, 2)])
def test_coded_caching_is_found_from_the_side_information(users, cached_by):
    plan = icpm.make_plan(placement(users, cached_by), snr_db=12, sizes="20 kB")
    files = plan.symbols / plan.baselines["unicast"] * (users - cached_by)
    assert files == pytest.approx((users - cached_by) / (cached_by + 1), rel=0.03)
    check_delivery(plan)


@pytest.mark.parametrize(
    "scenario",
    [
        "(1|2),(2|3),(3|4),(4|1)",
        "(1|2,3),(2|3,4),(3|4,5),(4|5,1),(5|1,2)",
        "(1|2,3),(2|4,5),(3|4,6),(4|1,6),(5|1,3),(6|2,5)",
        "sudhakaran-2.2",
        "tartu-l1",
    ],
)
def test_plain_xor_is_no_longer_than_the_minrank(scenario):
    plan = icpm.make_plan(scenario, snr_db=10, sizes="100 kB", baseline="xor")
    assert files_sent(plan) <= 1.02 * icpm.minrank(scenario).length
    check_delivery(plan)


@pytest.mark.parametrize("snr_db", [20, np.linspace(10, 20, 40)])
def test_a_clique_may_be_larger_than_a_scheme(snr_db):
    everyone = range(1, 41)
    receivers = [{"wants": m, "knows": [k for k in everyone if k != m]} for m in everyone]
    scenario = {"messages": 40, "receivers": receivers}
    plan = icpm.make_plan(scenario, snr_db=snr_db, sizes="50 kB", time_limit_s=1000)
    alone = icpm.make_plan("(1|)", snr_db=np.min(snr_db), sizes="50 kB")
    assert plan.symbols <= alone.symbols
    check_delivery(plan)


def test_a_shared_file_may_reach_its_receivers_in_different_sums():
    wishes = [(1, 2), (1, 3), (2, 1), (3, 1)]
    scenario = {"messages": 3, "receivers": [{"wants": w, "knows": k} for w, k in wishes]}
    assert files_sent(icpm.make_plan(scenario, snr_db=10, sizes=50_000)) == pytest.approx(2, 0.01)


@pytest.mark.parametrize("seed", range(8))
def test_odd_problems_are_delivered_within_the_baselines(seed):
    sizes = [(0, 3), (0, 400), (1, 40_000), (10**6, 10**8)][seed // 2]
    plan = icpm.make_plan(random_scenario(seed, sizes, 4, shared=seed % 2))
    check_delivery(plan)
    assert plan.lower_bound <= plan.symbols <= plan.baselines["xor"] <= plan.baselines["unicast"]
    assert min(plan.margins_db) >= 0.49


@pytest.mark.parametrize("baseline", ["unicast", "xor"])
def test_a_plan_can_be_kept_to_a_baseline(baseline):
    plan = icpm.make_plan("(1|2),(2|1),(3|)", snr_db=[2, 9, 15], sizes=30_000, baseline=baseline)
    assert plan.symbols == plan.baselines[baseline]
    assert {phase.signal.modulation for phase in plan.phases} == {"qam"}
    assert max(len(phase.receivers) for phase in plan.phases) == {"unicast": 1, "xor": 2}[baseline]
    assert all(len(added) == 1 for phase in plan.phases for added in phase.code)


def test_higher_priorities_finish_first():
    plan = icpm.make_plan("(1|),(2|),(3|)", snr_db=8, sizes=[90_000, 10_000, 50_000])
    assert list(plan.finish_symbols) == sorted(set(plan.finish_symbols))
    # R1 could be paired with either; it is done once its own small file is through.
    plan = icpm.make_plan("(1|2,3),(2|1),(3|1)", snr_db=8, sizes=[20_000, 90_000, 90_000])
    assert plan.finish_symbols[0] == pytest.approx(plan.symbols / 9, rel=0.05)
    assert plan.finish_symbols[1] < plan.finish_symbols[2]


def test_a_margin_costs_airtime_and_is_kept(headline):
    plan = icpm.make_plan("three-caches", snr_db={"R1": 2}, margin_db=2)
    assert plan.symbols > headline.symbols and min(plan.margins_db) >= 2


def test_dense_pilots_are_chosen_where_they_cost_less_than_repair(headline):
    scenario = {"sizes": [3000] * 300, "receivers": [{"wants": "1-300", "snr": 0}]}
    plan = icpm.make_plan(scenario)
    assert (headline.link.waveform.pilots, plan.link.waveform.pilots) == ("normal", "dense")
    assert plan.symbols < icpm.make_plan(scenario, pilots="normal").symbols


def test_fading_costs_repair_and_diversity_wins_it_back():
    def symbols(**channel):
        model = icpm.ChannelModel(**channel)
        return icpm.make_plan("(1|)", snr_db=15, sizes="1 MB", channel=model).symbols

    assert symbols() < symbols(fading="rayleigh", stbc="alamouti") < symbols(fading="rayleigh")


def test_a_search_that_is_cut_short_still_delivers():
    stop = threading.Event()
    stop.set()
    for limit in ({"time_limit_s": 0}, {"stop": stop}):
        plan = icpm.make_plan(placement(5, 2), snr_db=10, sizes=5000, **limit)
        assert not plan.search_complete and "cut short" in str(plan)
        check_delivery(plan)


def test_a_stop_in_mid_search_keeps_what_was_found():
    stop, activities = threading.Event(), []

    def progress(_, activity):
        activities.append(activity)
        if "labelled" in activity:
            stop.set()

    plan = icpm.make_plan("cycle-5", snr_db=10, sizes=50_000, stop=stop, progress=progress)
    assert not plan.search_complete and files_sent(plan) < 2.6
    assert any("plain XOR" in activity for activity in activities)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"snr_db": [5, -9]}, "R2 at -9 dB is too weak for any rate"),
        ({"snr_db": 3, "margin_db": 20}, "R1 at 3 dB is too weak"),
        ({"snr_db": -1.5, "waveform": "ofdm"}, "too weak"),
        ({"snr_db": -3, "channel": "rayleigh"}, "too weak"),
        ({"snr_db": None}, "R1 has no SNR"),
        ({"snr_db": [1, 2, 3]}, "one for each of 2 receivers"),
        ({"snr_db": {"R7": 1}}, "no receiver 'R7'"),
        ({"snr_db": float("nan")}, "`snr_db`"),
        ({"sizes": None}, "needs the size of each message"),
        ({"sizes": "900 GB", "snr_db": 0}, "65535 phases"),
        ({"margin_db": -1}, "`margin_db`"),
        ({"baseline": "multicast"}, "`baseline`"),
        ({"waveform": "ofdm", "pilots": "dense"}, "pilots"),
        ({"channel": icpm.ChannelModel("rayleigh", doppler=0.05)}, "`doppler`"),
        ({"channel": icpm.ChannelModel("rayleigh", coherence=100)}, "`coherence`"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(icpm.InputError, match=words):
        icpm.make_plan("(1|2),(2|1)", **{"snr_db": 10, "sizes": 1000} | arguments)


def test_too_many_receivers_are_refused():
    scenario = {"messages": 1, "receivers": [{"wants": 1}] * 65}
    with pytest.raises(icpm.InputError, match="65 receivers, and a plan has up to 64"):
        icpm.make_plan(scenario, snr_db=10, sizes=10)


def test_files_are_measured_and_named_from_their_common_folder(tmp_path):
    paths = write_files(tmp_path / "data", [700, 0])
    scenario = {"files": [*map(str, paths.values())], "receivers": [{"wants": [1, 2], "snr": 9}]}
    plan = icpm.make_plan(scenario)
    assert (plan.files, plan.sizes, plan.folder) == (
        ("x1.bin", "x2.bin"),
        (700, 0),
        paths[1].parent,
    )
    with pytest.raises(icpm.InputError, match="has 700 bytes, not the 5"):
        icpm.make_plan(scenario, sizes=5)
    paths[2].unlink()
    with pytest.raises(icpm.InputError, match=r"cannot read .*x2\.bin"):
        icpm.make_plan(scenario)


def test_a_plan_is_shown_with_names_as_text():
    receivers = [{"name": "<b>$\\x$", "wants": 1, "knows": 2}, {"wants": 2, "knows": 1}]
    plan = icpm.make_plan(
        {"messages": 2, "receivers": receivers}, snr_db=[3, 12], sizes=[9000, 3e4]
    )
    assert "own receiver's rate" in " ".join(str(plan).split())
    assert "&lt;b&gt;" in plan._repr_html_() and "<table" in plan._repr_html_()
    axes = Figure().add_subplot()
    assert plan.plot(axes) is axes.figure
    axes.figure.draw_without_rendering()
    assert "Plain XOR" in [label.get_text() for label in axes.get_yticklabels()]
