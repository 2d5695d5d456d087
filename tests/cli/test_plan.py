"""plan, and tx and rx with a plan, as a user runs them."""

import json
import shutil

import pytest
from gnuradio import gr

import icpm
from support.companion import add, errors_of, new_flowgraph, platform
from support.plans import content

SCENARIO = """
files: [share/map.png, share/news/today.txt, share/empty]
receivers:
  - {name: far, wants: map.png, knows: [today.txt], snr: 3}
  - {name: near, wants: [today.txt, empty], snr: 13}
"""
FILES = {"map.png": content(1, 4000), "news/today.txt": content(2, 9000), "empty": b""}
FAR = ("--receiver", "far", "--folder", "far", "--from", "sigmf:air")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    home = tmp_path_factory.mktemp("planned")
    (home / "share/news").mkdir(parents=True)
    for name, data in FILES.items():
        (home / "share" / name).write_bytes(data)
    shutil.copytree(home / "share/news", home / "far/news")
    (home / "caches.yaml").write_text(SCENARIO)
    icpm.make_plan(home / "caches.yaml").save(home / "plan.json")
    return home


@pytest.fixture
def home(planned, tmp_path, monkeypatch):
    """A copy of everything in another place, as the working folder."""
    monkeypatch.chdir(shutil.copytree(planned, tmp_path / "moved"))
    return tmp_path / "moved"


def test_a_folder_is_planned_sent_and_received(cli, home):
    report = cli("plan", "caches.yaml", "-o", "new.plan", "--plot", "plan.svg", "--json").json
    assert report["lower_bound"] < report["symbols"] < report["baselines"]["xor"]
    assert report["baselines"]["xor"] <= report["baselines"]["unicast"]
    assert report["seconds"] == report["symbols"] / 5e5
    assert {"signal", "mapping", "code", "messages", "symbols"} <= report["phases"][0].keys()
    assert "Plain XOR" in (home / "plan.svg").read_text()
    assert cli("plan", "new.plan", "--json").json == report

    assert cli("tx", "new.plan", "--to", "sigmf:sent").status == 0
    assert (home / "sent.sigmf-data").stat().st_size / 16 == pytest.approx(report["symbols"], 1e-3)
    for name, snr_db in (("far", 3), ("near", 13)):
        cli("channel", "--from", "sigmf:sent", "--to", "sigmf:air", "--snr", snr_db)
        outcome = cli("rx", "new.plan", "--receiver", name, "--folder", name, "--from", "sigmf:air")
        assert outcome.status == 0, outcome.err

    def held(folder):
        files = (path for path in (home / folder).rglob("*") if path.is_file())
        return {str(path.relative_to(home / folder)): path.read_bytes() for path in files}

    assert held("far") == {name: FILES[name] for name in ("map.png", "news/today.txt")}
    assert held("near") == {name: FILES[name] for name in ("news/today.txt", "empty")}


def test_a_plan_of_sizes_takes_files_by_number_on_ofdm(cli, home):
    sizes = ("--sizes", "4000,9000", "--snr", "5, 11 dB", "--waveform", "ofdm")
    outcome = cli("plan", "(1|2),(2|1)", *sizes, "--baseline", "xor", "-o", "sized")
    assert "kept to plain XOR" in outcome.out and "OFDM" in outcome.out
    first, second = ("--message", "1=share/map.png"), ("--message", "2=share/news/today.txt")
    cli("tx", "sized", "--folder", "share", "--to", "sigmf:air").refused("no names", "--folder")
    cli("tx", "sized", *first, "--message", "2=share/empty", "--to", "sigmf:air").refused("9000")
    assert cli("tx", "sized", *first, *second, "--to", "sigmf:air").status == 0
    got = ("--receiver", "R1", *second, "--save", "1=got", "--from", "sigmf:air")
    assert cli("rx", "sized", *got, "--waveform", "ofdm").status == 0
    assert (home / "got").read_bytes() == FILES["map.png"]


def test_another_waveform_is_sent_with_a_warning(cli, home):
    outcome = cli("tx", "plan.json", "--waveform", "ofdm", "--to", "sigmf:air")
    assert outcome.status == 0 and "hold only for single carrier" in outcome.err
    assert cli("rx", "plan.json", *FAR).status == 0


def test_missing_and_changed_files_stop_both_ends(cli, home):
    assert cli("tx", "plan.json", "--to", "sigmf:air").status == 0
    for folder, command in (("share", ("tx", "--to", "sigmf:no")), ("far", ("rx", *FAR))):
        (home / folder / "news/today.txt").write_bytes(bytes(9000))
        cli(*command, "plan.json").refused("today.txt", "has changed since the plan was made")
        (home / folder / "news/today.txt").unlink()
        cli(*command, "plan.json").refused("today.txt")
    assert not [*home.glob("no.*"), *home.glob("far/map*")]


def test_a_plan_that_differs_between_the_ends_is_named(cli, home):
    cli("plan", "caches.yaml", "--margin", 1, "-o", "other.json")
    cli("tx", "other.json", "--to", "sigmf:air")
    outcome = cli("rx", "plan.json", *FAR)
    assert outcome.status == 1 and "another plan" in outcome.err
    assert not list(home.glob("far/map*"))


def test_nothing_outside_the_folder_or_already_in_it_is_written(cli, home):
    cli("tx", "plan.json", "--to", "sigmf:air")
    (home / "far/map.png").write_text("mine")
    cli("rx", "plan.json", *FAR).refused("would be overwritten", "--save")
    (home / "far/map.png").unlink()
    (home / "far/map.png").symlink_to(home / "outside")
    cli("rx", "plan.json", *FAR).refused("would leave the folder")
    (home / "plan.json").write_text((home / "plan.json").read_text().replace("map.png", "../out"))
    cli("rx", "plan.json", *FAR).refused("'../out' would leave")
    (home / "caches.yaml").write_text(SCENARIO.replace("share/empty", "../empty"))
    cli("plan", "caches.yaml").refused("'../empty' would leave")
    assert not list(home.glob("out*"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("plan", "caches.yaml", "--snr", "3,-12", "-o", "no"), "near at -12 dB is too weak"),
        (("plan", "caches.yaml", "--snr", "high"), "--snr"),
        (("plan", "caches.yaml", "--margin", "-2"), "--margin"),
        (("plan", "caches.yaml", "-o", "caches.yaml"), "would be overwritten"),
        (("plan", "caches.yaml", "-o", "share/map.png"), "would be overwritten"),
        (("plan", "cycle-5", "--snr", "9"), "--sizes 100kB"),
        (("plan", "cycle-5", "--sizes", "1kB"), "--snr"),
        (("plan", "plan.json", "--margin", "2"), "--margin give its scenario"),
        (("tx", "plan.json", "--fec", "ldpc", "--to", "sigmf:no"), "leave out --fec"),
        (("tx", "plan.json", "--rotation", "5", "--to", "sigmf:no"), "leave out --rotation"),
        (("tx", "plan.json", "--to", "file:share/map.png", "--datatype", "ci8"), "overwritten"),
        (("tx", "caches.yaml", "--folder", "share", "--to", "sigmf:no"), "goes with a plan"),
        (("design", "plan.json"), "is a plan"),
    ],
)
def test_refusals(cli, home, arguments, words):
    cli(*arguments).refused(words)
    assert not list(home.glob("no*"))


def test_the_blocks_take_a_plan_or_its_file(home):
    transmitter = icpm.file_transmitter("plan.json")
    receiver = icpm.file_receiver(icpm.load_plan("plan.json"), "far", folder="far")
    flowgraph = gr.top_block()
    flowgraph.connect(transmitter, receiver)
    icpm.run_flowgraph(flowgraph)
    assert (home / "far/map.png").read_bytes() == FILES["map.png"]


def test_companion_draws_a_plan(cli, home, monkeypatch):
    flowgraph = new_flowgraph()
    flowgraph.grc_file_path = str(home / "drawn.grc")
    add(flowgraph, "icpm_scenario", "icpm_scenario_0", source="plan", file="plan.json")
    source = add(flowgraph, "icpm_file_transmitter", "tx", files="{}", repeat="1")
    ends = {"receiver": "far", "cached": "{}", "save": "{}", "folder": "far"}
    flowgraph.connect(
        source.sources[0], add(flowgraph, "icpm_file_receiver", "rx", **ends).sinks[0]
    )
    assert errors_of(flowgraph) == []
    platform().save_flow_graph(str(home / "drawn.grc"), flowgraph)
    monkeypatch.chdir(home.parent)
    outcome = cli("grc", home / "drawn.grc", "--run")
    assert (home / "far/map.png").read_bytes() == FILES["map.png"], outcome.err


def test_the_demo_sends_a_folder_three_ways(cli):
    results = json.loads(cli("demo", "--plan", "--json").out)
    assert [each["files_verified"] for each in results.values()] == [3, 3, 3]
    assert results["plan"]["symbols"] < results["xor"]["symbols"] < results["unicast"]["symbols"]
