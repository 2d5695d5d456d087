"""Results as HTML tables, rows and Matplotlib figures."""

import xml.etree.ElementTree as ET

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import icpm

matplotlib.use("agg")

NAME = "<b>$\\bad{$&"
HOSTILE = {
    "name": NAME,
    "messages": 2,
    "receivers": [{"name": NAME, "wants": [1], "knows": [2]}, {"wants": [2]}],
}
RESULTS = {
    "scenario": icpm.load_scenario,
    "scheme": lambda source: icpm.load_scenario(source).scheme,
    "design": icpm.find_design,
    "exact": lambda source: icpm.error_curves(source, [0, 6], exact=True),
    "simulated": lambda source: icpm.error_curves(source, [0, 30], max_bits=1000, workers=1),
}


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    plt.close("all")


def page_of(result):
    return ET.fromstring(f"<div>{result._repr_html_()}</div>")


@pytest.mark.parametrize("kind", RESULTS)
def test_names_stay_text_in_tables_and_plots(kind):
    result = RESULTS[kind](HOSTILE)
    page = page_of(result)
    assert NAME in "".join(page.find("table").itertext())
    assert page.find(".//b") is None
    figure = result.plot()
    figure.draw_without_rendering()
    assert any(NAME in text.get_text() for text in figure.findobj(matplotlib.text.Text))


def test_a_design_shows_what_the_command_prints(cli):
    design = icpm.find_design("sudhakaran-2.1")
    assert f"{design.report()}\n" == cli("design", "sudhakaran-2.1").out
    distances = [row[3].text for row in page_of(design).find("table/tbody")]
    assert distances == ["1.8478", "1.4142", "1.4142", "0.7654", "0.7654"]


@pytest.mark.parametrize("name", ["sudhakaran-2.1", "tartu-l", "natarajan-8-3"])
def test_a_plot_keeps_to_the_axes_that_it_is_given(name):
    figure, (ours, other) = plt.subplots(1, 2, figsize=(9, 4))
    assert icpm.load_scenario(name).scheme.plot(ax=ours) is figure
    assert any(axes.lines for axes in [ours, *ours.child_axes])
    assert (figure.axes, other.has_data(), figure.legends) == ([ours, other], False, [])
    assert figure.get_size_inches().tolist() == [9, 4]


def test_a_shortest_code_is_listed_and_drawn():
    found = icpm.minrank("(1|2),(2|1),(3|)")
    assert "y1 = x1+x2" in page_of(found).find("p").text
    (axes,) = found.plot().axes
    assert [list(line.get_xdata()) for line in axes.lines] == [[1, 2], [3]]


def test_curves_in_one_axes_share_a_legend_and_leave_the_users_lines():
    _, axes = plt.subplots()
    (users,) = axes.plot([0, 6], [0.1, 0.01])
    both = [icpm.error_curves("(1|)", [0, 6], each, exact=True) for each in ("awgn", "rayleigh")]
    for curves in both:
        curves.plot(axes)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["AWGN", "Rayleigh"]
    drawn = [line.get_ydata() for line in axes.lines if np.isfinite(line.get_ydata()).all()]
    np.testing.assert_array_equal(drawn, [users.get_ydata(), both[0].ber[0], both[1].ber[0]])
    other_axis = icpm.error_curves("(1|)", 0, exact=True, axis="eb")
    with pytest.raises(icpm.InputError, match="Eb/N0"):
        other_axis.plot(axes)
    axes.clear()
    other_axis.plot(axes)
    assert "E_b" in axes.get_xlabel()


def test_rows_are_the_commands_points(cli):
    curves = icpm.error_curves("paul", [0, 5], max_bits=2000)
    assert (
        curves.rows()
        == cli("ber", "paul", "--snr", "0,5", "--max-bits", 2000, "--json").json["points"]
    )


def test_something_that_is_no_axes_is_refused():
    with pytest.raises(icpm.InputError, match="one Matplotlib Axes"):
        icpm.minrank("(1|)").plot(plt.subplots(1, 2)[1])


def test_a_design_leads_with_what_it_was_chosen_for_and_has_no_negative_zero():
    by_distance = str(icpm.find_design("three-caches").report())
    assert by_distance.index("Inter-set distance") < by_distance.index("Mutual information")
    assert "-0.00" not in by_distance
    by_rate = str(icpm.find_design(icpm.load_scenario("three-caches", objective="rate")).report())
    assert by_rate.index("Mutual information") < by_rate.index("Inter-set distance")
