"""A plan's file: what was stored opens and delivers, and what is damaged is refused."""

import json

import pytest

import icpm
from icpm.report.plan_report import plan_summary
from support.paths import ROOT
from support.plans import PlannedBroadcast

SAMPLE = ROOT / "tests/data/plan-1.json"
FINGERPRINT = "44ed091936f74406a8cf9ef0466b0953b1a17e534e573c4d2dfedda8efe5dd9d"


def test_version_1_opens_and_delivers(tmp_path):
    plan = icpm.load_plan(SAMPLE)
    assert plan.fingerprint.hex() == FINGERPRINT
    assert plan.symbols == json.loads(SAMPLE.read_text())["symbols"]
    PlannedBroadcast(plan, tmp_path).assert_all_arrive()


def test_a_saved_plan_is_the_same_plan(tmp_path):
    channel = icpm.ChannelModel("rician", 8, "alamouti", 2)
    plan = icpm.make_plan(
        "(1|2),(2|)", snr_db=[5, 14], sizes=9000, channel=channel, waveform="ofdm"
    )
    plan.save(tmp_path / "plan.yaml")
    loaded = icpm.load_plan(tmp_path / "plan.yaml")
    assert (loaded.phases, loaded.link, str(loaded)) == (plan.phases, plan.link, str(plan))
    assert plan_summary(loaded) == plan_summary(plan)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_layout_and_encoding_do_not_matter(tmp_path, encoding):
    text = json.dumps(json.loads(SAMPLE.read_text()), indent="\t", sort_keys=True)
    (tmp_path / "plan").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert icpm.load_plan(tmp_path / "plan").fingerprint.hex() == FINGERPRINT


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        (["version"], 2, "version 2, and this release reads up to 1; upgrade"),
        (["files", 0, "name"], "../x1.bin", "file 1: the name '../x1.bin' would leave"),
        (["files", 0, "name"], "/etc/x1.bin", "would leave"),
        (["files", 0, "name"], "a\\..\\..\\b", "would leave"),
        (["files", 0, "name"], "", "no name for a file"),
        (["files", 0, "name"], "x2.bin", "the same"),
        (["files", 0, "size"], 10**6, "no phase brings R1 bytes"),
        (["files", 0, "size"], 1, "lies in no file"),
        (["files", 1, "sha256"], "12", "64 hexadecimal digits"),
        (["receivers", 0, "knows"], [], "make the plan again"),
        (["receivers", 0, "wants"], [9], 'receiver 1: "wants" is 9'),
        (["phases"], [], '"phases"'),
        (["phases", 0, "blocks"], 1, "blocks, and gets 1"),
        (["phases", 0, "signal"], 99, 'phase 1: "signal" is 99'),
        (["phases", 0, "messages", 0, "info_bytes"], 1152, "phase 1:"),
        (["phases", 0, "messages", 0, "ranges"], [[1, 2]], 'phase 1: message 1: "ranges"'),
        (["signals", 0, "mapping"], [0, 0], "phase 1:"),
        (["waveform", "waveform"], "chirp", "unknown"),
    ],
)
def test_damage_is_named(tmp_path, place, value, words):
    document = inner = json.loads(SAMPLE.read_text())
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    (tmp_path / "plan").write_text(json.dumps(document))
    with pytest.raises(icpm.InputError) as caught:
        icpm.load_plan(tmp_path / "plan")
    assert words in str(caught.value) and str(tmp_path / "plan") in str(caught.value)


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 1)):
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("value", [None, "text", -1.5, [[]], {"a": 1}])
def test_no_value_anywhere_gives_a_traceback(tmp_path, value):
    refused = 0
    for place in list(places(json.loads(SAMPLE.read_text())))[1:]:
        document = inner = json.loads(SAMPLE.read_text())
        for key in place[:-1]:
            inner = inner[key]
        inner[place[-1]] = value
        (tmp_path / "plan").write_text(json.dumps(document))
        try:
            str(icpm.load_plan(tmp_path / "plan"))
        except icpm.InputError:
            refused += 1
    assert refused > 50


def test_other_files_are_no_plans(tmp_path):
    (tmp_path / "cut").write_text(SAMPLE.read_text()[:900])
    with pytest.raises(icpm.InputError, match="damaged or cut short"):
        icpm.load_plan(tmp_path / "cut")
    with pytest.raises(icpm.InputError, match="this is no plan"):
        icpm.load_plan(ROOT / "pyproject.toml")
    with pytest.raises(icpm.InputError, match="cannot read the plan"):
        icpm.load_plan(tmp_path / "absent")
    with pytest.raises(icpm.InputError, match="is a plan"):
        icpm.load_scenario(SAMPLE)
