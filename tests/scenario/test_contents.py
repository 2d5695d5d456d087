"""Receivers' SNRs, and the sizes and files of messages."""

import pytest

import icpm
from support.paths import ROOT

TEXT = """\
files: [maps/north.png, Zoë's notes.txt, maps\\south.png]
receivers:
  - {name: far, wants: maps/north.png, knows: ["Zoë's notes.txt", south.png], snr: 0 dB}
  - {name: mid, wants: Zoë's notes.txt, knows: 3, snr: 4}
  - {name: near, wants: ./maps/south.png}
snr: 9
channel: rayleigh
"""
CHAIN = "(1|2,3),(2|3),(3|)"


def listed(scenario):
    return [(each.wants, each.knows) for each in scenario.problem.receivers]


def test_files_name_the_messages_and_lie_beside_the_scenario(tmp_path):
    (tmp_path / "s.yaml").write_text(TEXT)
    scenario = icpm.load_scenario(tmp_path / "s.yaml")
    assert listed(scenario) == listed(icpm.load_scenario(CHAIN))
    assert scenario.paths[2] == tmp_path / "maps" / "south.png"
    assert [scenario.snr_db_of(each) for each in scenario.problem.receivers] == [0, 4, 9]


@pytest.mark.parametrize("name", ["out/p.yaml", "p.json"])
def test_saving_elsewhere_keeps_it_all(tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "s.yaml").write_text(TEXT + "sizes: {north.png: 1 kB, 2: 0, 3: 2 KiB}")
    scenario = icpm.load_scenario(tmp_path / "s.yaml")
    icpm.save_scenario(tmp_path / name, scenario.scheme, scenario)
    again = icpm.load_scenario(tmp_path / name)
    assert [path.resolve() for path in again.paths] == list(scenario.paths)
    assert (again.problem, again.sizes) == (scenario.problem, (1000, 0, 2048))
    assert (again.snr_db, again.channel) == (9, icpm.ChannelModel("rayleigh"))


def test_files_that_are_called_by_numbers(tmp_path):
    scenario = icpm.load_scenario("files: [2, 1, 30]\nreceivers: (w1|30)")
    assert listed(scenario) == [((1,), (3,))]
    icpm.save_scenario(tmp_path / "p.yaml", scenario)
    assert listed(icpm.load_scenario(tmp_path / "p.yaml")) == listed(scenario)


@pytest.mark.parametrize(
    "typed",
    [
        *("[1500, 1500, 1500]", "1500", "1.5 kB", "1,5 kB", "1.5e3", "1_500", "1500 bytes"),
        *("1500, 1500, 1500", "1500,1500,1500", "1.5k 1500 1.5 KB", '["1,500", 1 500, 1500.0]'),
    ],
)
def test_sizes(typed):
    assert (
        icpm.load_scenario(f"receivers: {CHAIN}\nmessages: 3\nsizes: {typed}").sizes == (1500,) * 3
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("messages: 3\nsizes: [1, 2]", "`sizes` is for 2 messages, and `messages` for 3"),
        ("sizes: [1,000, 2]", "'000' in `sizes` is no size"),
        ("messages: 3\nsizes: 1,500", "one size or several"),
        ("sizes: [1.500, 1, 1]", "no separator"),
        ("sizes: [-1, 1, 1]", "no size"),
        ("sizes: [1 Mb, 1, 1]", "bits or bytes"),
        ("sizes: {1: 5, 3: 5, 4: 5}", "no entry for message 2"),
        ("files: [a, ./a, b]", "both message 1 and 2"),
        ("files: [a, b/, c]", "is no file"),
        ("files: [a, ..., c]", "is no file"),
        ("files: [2, 1, c]", "may be message 1, or the file"),
        ('files: ["data\\a.txt", b, c]', "control character"),
        ("messages: 2001\nsizes: 1", "up to 2000"),
    ],
)
def test_mistakes(cli, keys, words):
    cli("minrank", f"receivers: {CHAIN}\n{keys}").refused("line ", words)


def test_a_misspelt_name_and_an_snr_out_of_range(cli):
    cli("minrank", TEXT.replace("wants: maps/north", "wants: maps/nroth")).refused(
        "line 3", "did you mean maps/north.png"
    )
    cli("minrank", TEXT.replace("snr: 4", "snr: 400")).refused("line 4", "snr of mid")


def test_the_largest_scenario_loads_and_is_only_for_plans(cli, tmp_path):
    names = [f"library/piece-{number:04}.bin" for number in range(2000)]
    lines = [f"files: [{', '.join(names)}]", "receivers:"]
    for index in range(64):
        others = ", ".join(names[:index] + names[index + 1 :])
        lines.append(f"  - {{wants: {names[index]}, knows: [{others}], snr: 5}}")
    (tmp_path / "large.yaml").write_text("\n".join(lines))
    problem = icpm.load_scenario(tmp_path / "large.yaml").problem
    assert (problem.messages, problem.unknown(problem.receivers[63])) == (2000, (64,))
    for command in ("minrank", "design", "ber", "run"):
        cli(command, "messages: 65\nsizes: 1\nreceivers: (1|2-65)").refused("64", "gr-icpm plan")


def test_a_stored_scenario_with_files_opens():
    scenario = icpm.load_scenario(ROOT / "tests" / "data" / "scenarios" / "v1-files.yaml")
    assert (scenario.files, scenario.sizes) == (("maps/north.png", "notes.txt"), (250_000, 1200))
    assert [each.snr_db for each in scenario.problem.receivers] == [0, 9.5]
