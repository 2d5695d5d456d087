"""Saving curves, and resuming from what was saved."""

import csv
import json
import shutil
import subprocess
import time

import pytest

from icpm import InputError, __version__, error_curves, load_scenario
from icpm.curves.files import load_rows
from support.paths import DATA, GR_ICPM

SMALL = ["ber", "sudhakaran-2.1", "--snr", "4,30", "--max-bits", "2e4"]
SAMPLE = [
    "ber",
    '{messages: 2, receivers: [{name: "=A1", wants: 1, knows: 2}, {name: Zoë, wants: 2}], '
    "code: [x1, x2], mapping: gray}",
    *["--snr", "4,30", "--channel", "rayleigh", "--stbc", "alamouti"],
    *["--max-bits", "1e5", "--seed", "7"],
]


@pytest.fixture(params=["csv", "json"])
def path(request, tmp_path):
    return tmp_path / f"curves.{request.param}"


def test_a_killed_sweep_resumes_to_the_same_counts(cli, path):
    command = ["ber", "sudhakaran-2.1", "--snr", "6,16", "--max-bits", "3e7", "--json"]
    whole = [*GR_ICPM, *command, "--workers", "1", "-o", str(path)]
    with subprocess.Popen(whole, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not path.exists():
            time.sleep(0.01)
        process.kill()
    assert 0 < max(row["bits"] for row in load_rows(path)) < 3e7
    resumed = cli(*command, "-o", path)
    assert "resuming" in resumed.err
    assert resumed.json == cli(*command).json
    assert load_rows(path) == resumed.json["points"]


def test_the_python_call_resumes_after_its_time_limit(path):
    settings = {"scenario": "paul", "snr_db": [9, 17], "channel": "rician", "max_bits": 2 * 10**6}
    assert not error_curves(**settings, output=path, time_limit_s=0, workers=1).complete
    resumed = error_curves(**settings, output=path)
    assert resumed.complete
    assert (resumed.errors == error_curves(**settings).errors).all()


def test_released_files_still_open_and_are_not_simulated_again(cli, path):
    shutil.copy(DATA / f"curves-1{path.suffix}", path)
    saved = load_rows(path)
    assert [row["receiver"] for row in saved] == ["=A1", "Zoë"] * 2
    outcome = cli(*SAMPLE, "-o", path, "--json")
    assert f"resuming from {sum(row['bits'] for row in saved)} " in outcome.err
    assert [p["errors"] for p in outcome.json["points"]] == [row["errors"] for row in saved]


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ("--seed 1", "seed (0, not 1)"),
        ("--snr 4,20", "snr"),
        ("--channel rayleigh", "channel"),
        ("--rule min-distance", "rule"),
        ("--axis eb", "axis"),
        ("--exact", "method"),
        ("--max-bits 3e4", "max-bits"),
        ("--mapping gray", "scenario"),
        ("--baseline", "scenario"),
    ],
)
def test_other_settings_are_refused_and_the_file_is_kept(cli, path, change, word):
    cli(*SMALL, "-o", path)
    before = path.read_bytes()
    cli(*SMALL, "-o", path, *change.split()).refused(str(path), word, "overwrite")
    assert path.read_bytes() == before
    assert cli(*SMALL, "-o", path, *change.split(), "--overwrite").status == 0
    assert path.read_bytes() != before


def test_other_side_information_is_another_scenario(path):
    scenario = "{messages: 2, receivers: '%s', code: [x1, x2], mapping: gray}"
    error_curves(scenario % "(1|2)", 3, max_bits=100, output=path)
    with pytest.raises(InputError, match="different scenario"):
        error_curves(scenario % "(1|)", 3, max_bits=100, output=path)


@pytest.mark.parametrize(
    "content",
    [
        b"my notes",
        b"a,b\n1,2\n",
        b"{}",
        b'{"format": "gr-icpm curves 2"}',
        b"\xff\x00\x81",
        b"{" * 9,
    ],
)
def test_a_foreign_file_is_left_alone(cli, path, content):
    path.write_bytes(content)
    cli(*SMALL, "-o", path).refused("not a file of curves")
    assert path.read_bytes() == content


@pytest.mark.parametrize(("key", "value"), [("errors", 10**9), ("bits", -1), ("groups", None)])
def test_edited_counts_are_refused(cli, tmp_path, key, value):
    path = tmp_path / "curves.json"
    document = cli(*SMALL, "--json").json
    document["points"][0][key] = value
    path.write_text(json.dumps(document))
    cli(*SMALL, "-o", path).refused("R1 at 4 dB", "contradict")


def test_a_run_that_cannot_start_leaves_no_file(cli, path):
    cli("ber", "natarajan-16qam", "--rule", "hard", "-o", path).refused("binary")
    assert not path.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_reads_the_same(path, encoding):
    sample = DATA / f"curves-1{path.suffix}"
    path.write_bytes(sample.read_text("utf-8-sig").replace("\n", "\r\n").encode(encoding))
    assert load_rows(path) == load_rows(sample)


@pytest.mark.parametrize("separator", ";\t")
def test_a_file_saved_again_by_a_spreadsheet_reads_the_same(tmp_path, separator):
    sample, path = DATA / "curves-1.csv", tmp_path / "again.csv"
    header, *lines = csv.reader(sample.read_text("utf-8-sig").splitlines())
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows([map(str.title, header), *lines, [""] * 9])
    assert load_rows(path) == load_rows(sample)


def test_a_csv_file_describes_itself_and_keeps_names_as_text(cli, tmp_path):
    names = ["=1+1", "@x", "-2", "007", "TRUE", "'q", 'a,"b', "Ω"]
    receivers = [{"name": name, "wants": [1]} for name in names]
    scenario = json.dumps({"messages": 1, "receivers": receivers, "code": "x1", "mapping": "gray"})
    path = tmp_path / "names.csv"
    assert cli("ber", scenario, "--snr", 0, "--max-bits", 100, "--seed", 9, "-o", path).status == 0
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [row["receiver"] for row in rows] == ["'" + name for name in names[:6]] + names[6:]
    assert (rows[0]["seed"], rows[0]["version"]) == ("9", __version__)
    assert load_scenario(rows[0]["definition"]).scheme == load_scenario(scenario).scheme
    assert [row["receiver"] for row in load_rows(path)] == names
