"""Every error-rate row of docs/validation.md, and what the papers conclude from their plots."""

import re
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from icpm import error_curves, load_scenario
from support.paths import ROOT
from support.statistics import assert_binomial

PAGE = (ROOT / "docs" / "validation.md").read_text("utf-8")


def ber_rows():
    """Case → (command line, our figures, the published ones) for the tables of `gr-icpm ber`."""
    rows = {}
    for common, body in re.findall(r"\| Case \| `gr-icpm (ber .*?)`.*\n.*\n((?:\|.*\n)+)", PAGE):
        for case, options, cells in re.findall(r"\| (.*?) \| `(.*?)` (.*)", body):
            ours, published = (re.findall(rf"{mark}([\d.e-]+)", cells) for mark in (r"\| ", r"\("))
            key = f"Mahesh {case}" if "mahesh" in options else case
            rows[key] = f"{common} {options}", np.array(ours, float), np.array(published, float)
    return rows


ROWS = ber_rows()
OURS = {case: ours for case, (_, ours, _) in ROWS.items()}


def first_demands(rows):
    """A row for each receiver of the last set of curves."""
    last = [row for row in rows if row["scenario"] == rows[-1]["scenario"]]
    return list({row["receiver"]: row for row in reversed(last)}.values())[::-1]


@pytest.mark.parametrize("case", ROWS)
def test_the_command_gives_the_figures_of_the_page(cli, tmp_path, monkeypatch, case):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"```yaml\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(text)
    command, figures, _ = ROWS[case]
    result = cli(*command.split(), "--json").json
    rows = first_demands(result.get("required_snr") or result["points"])[: len(figures)]
    for row, figure in zip(rows, figures, strict=True):
        if "--target" in command:
            assert row["snr"] == pytest.approx(figure, abs=0.006)
        elif "--exact" in command:
            assert row["ber"] == pytest.approx(figure, rel=5e-4)
        else:
            assert_binomial(row["errors"], row["bits"], figure, 5e-4, cluster=2)


@pytest.mark.parametrize(
    ("case", "rates", "tolerance"),
    [
        ("AWGN", (4.568e-3, 4.496e-2, 2.727e-1), 2e-4),
        ("Rayleigh", (2.69e-2, 7.00e-2, 1.96e-1), 0.01),
        ("Alamouti 2x1", (7.23e-3, 3.06e-2, 1.52e-1), 0.01),
        ("Rate 3/4, 4x1", (4.83e-3, 3.58e-2, 2.25e-1), 0.01),
    ],
)
def test_example_2_1(cli, case, rates, tolerance):
    expected = np.repeat(rates, (1, 2, 2))
    np.testing.assert_allclose(OURS[case], expected, rtol=tolerance)
    simulated = ROWS[case][0].replace("--exact", "--json").split()
    for point, rate in zip(cli(*simulated).json["points"], expected, strict=True):
        assert_binomial(point["errors"], point["bits"], rate, tolerance, cluster=3)


@pytest.mark.parametrize("angle", [0, 15, 30])
def test_paul_and_rajan_table_2(cli, angle):
    command, ours, published = ROWS[f"Table II, {angle}°"]
    np.testing.assert_allclose(ours, published + 7.8, atol=0.1)
    snrs = sorted(set(ours))
    options = ["--snr", ",".join(map(str, snrs)), "--max-bits", 3e5, "--max-errors", 3e5, "--json"]
    points = cli(*command.replace("--exact", "").split(), *options).json["points"]
    for receiver, snr in enumerate(ours):
        point = points[snrs.index(snr) * 7 + receiver]
        assert_binomial(point["errors"], point["bits"], 1e-3, 0.01, cluster=3)


@pytest.mark.parametrize(
    ("antennas", "theory"),
    [("1x1", (24.0, 21.0, 19.2)), ("2x1", (14.1, 11.1, 9.3)), ("2x2", (7.0, 4.0, 2.3))],
)
def test_the_tartu_table(cli, antennas, theory):
    on_l1 = ROWS[f"Table 4.1, {antennas}, three ways"][0].replace("--exact", "").split()
    for count, ways in enumerate(("one way", "two ways", "three ways"), 1):
        _, ours, published = ROWS[f"Table 4.1, {antennas}, {ways}"]
        assert ours == pytest.approx(theory[count - 1], abs=0.051)
        assert ours == pytest.approx(published, abs=1)
        options = ["--rule", f"psid-{count}", "--snr", ours[0], "--max-bits", 2e6, "--json"]
        point = cli(*on_l1, *options).json["points"][0]
        assert_binomial(point["errors"], point["bits"], 1e-3, 0.005)


@pytest.mark.parametrize(
    ("winner", "loser", "receivers"),
    [
        ("Fig. 3.3, M1", "Fig. 3.3, M2", [1, 2, 3]),
        ("Fig. 3.4, M3", "Fig. 3.4, M4", [2]),
        ("Fig. 3.6, M5", "Fig. 3.6, M6", [2]),
        ("Fig. 3.6, M6", "Fig. 3.6, M5", [3]),
        ("Fig. 5.2, N = 4", "Fig. 5.2, N = 3", [1]),
        ("Fig. 5.2, N = 4", "Fig. 5.2, N = 5", [1]),
        ("Fig. 5.2, N = 3", "Fig. 5.2, N = 4", [3, 4, 5]),
        ("Fig. 4.1, Alamouti", "Fig. 4.1, one antenna", range(1, 6)),
        ("Fig. 4.1, Alamouti", "Fig. 4.2, Alamouti, M2", [1, 2, 3]),
        ("Fig. 4.2, Alamouti, M2", "Fig. 4.1, Alamouti", [4, 5]),
        ("Fig. 3.8, M2, ML", "Fig. 3.8, M2, minimum distance", [4, 5]),
        ("Fig. 4.4, M2, ML", "Fig. 4.4, M2, minimum distance", [4, 5]),
        ("Mahesh Fig. 3, PSK", "Mahesh Fig. 3, BPSK", [1, 2, 3]),
        ("Mahesh Fig. 4, PSK", "Mahesh Fig. 4, BPSK", [1, 2]),
        ("Mahesh Fig. 5, PSK", "Mahesh Fig. 5, BPSK", [1, 2]),
        ("Mahesh Fig. 9, PSK", "Mahesh Fig. 9, BPSK", [1]),
        ("Mahesh Fig. 12, 8-PSK", "Mahesh Fig. 12, 16-PSK", [5]),
        ("Mahesh Fig. 12, 16-PSK", "Mahesh Fig. 12, 32-PSK", [5]),
        ("Table II, 15°", "Table II, 0°", [1, 3, 4, 5, 6]),
        ("Table II, 30°", "Table II, 15°", [1, 3, 4, 5, 6]),
        ("Table II, 0°", "Table II, 15°", [7]),
        ("Fig. 2, 2x2", "Fig. 2, one antenna", range(1, 8)),
        ("Fig. 4, Rician", "Fig. 4, Rayleigh", range(1, 8)),
        ("Fig. 3.6, BPSK, PSID, two ways", "Fig. 3.6, BPSK, PSID, one way", [1]),
        ("Fig. 3.6, BPSK, PSID, three ways", "Fig. 3.6, BPSK, PSID, two ways", [1]),
        ("Fig. 3.8, 16-QAM, PSID, two ways", "Fig. 3.8, 16-QAM, PSID, one way", [1]),
        ("Fig. 3.8, 16-QAM, PSID, three ways", "Fig. 3.8, 16-QAM, PSID, two ways", [1]),
        ("Fig. 3.5, 16-PSK, majority of three", "Fig. 3.5, 16-PSK, majority of two", [1]),
    ],
)
def test_who_wins_each_plotted_comparison(winner, loser, receivers):
    assert all(OURS[winner][number - 1] < OURS[loser][number - 1] for number in receivers)


def test_where_the_two_rules_differ():
    def ratios(mapping, snr_db):
        scenario = load_scenario("sudhakaran-2.1", mapping=mapping)
        limits = {"max_bits": 500_000, "max_errors": 500_000}
        runs = [error_curves(scenario, snr_db, rule=r, **limits) for r in ("min-distance", "ml")]
        return (runs[0].ber / runs[1].ber)[3:]

    m2 = [0, 2, 1, 6, 5, 7, 4, 3]
    assert ratios("natural", 0) == pytest.approx(1, abs=1e-4)
    assert (ratios(m2, 0) > 1.01).all()
    assert ratios(m2, 12) == pytest.approx(1, abs=1e-3)


def test_each_receiver_of_example_2_2_alone(capsys):
    code, output = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", PAGE, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == output
    gains = OURS["Fig. 3.4, M3"][:4] - np.array(re.findall(r"[\d.]+", output), float)
    assert np.sign(gains).tolist() == [0, 1, 1, 1]


def test_mahesh_and_rajan_table_5():
    scheme = load_scenario("mahesh-4", mapping=[0, 2, 1, 3, 4, 6, 5, 7]).scheme
    spectra = [(0, 4, 0, 2), (2, 0, 2, 2), *[(8, 8, 8, 4)] * 4]
    for demand, expected in zip(scheme.problem.demands, spectra, strict=True):
        points = scheme.points_of(scheme.effective_sets(demand)[0]).ravel()
        pairs = Counter(round(3 * abs(a - b) ** 2, 2) for a, b in combinations(points, 2))
        assert tuple(pairs[square] for square in (1.76, 6, 10.24, 12)) == expected
