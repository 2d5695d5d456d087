"""What a release gave, every later one gives: defaults, attributes, JSON keys and results.

The files in tests/data/released/ were written by the first release. They are never regenerated:
run this file only to pin a case that has no entry yet.
"""

import contextlib
import inspect
import io
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
import yaml

import icpm
from icpm.cli.main import cli as command_group
from icpm.cli.main import run_command

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "tests" / "data" / "released"
PINNED = FOLDER / "outputs.json"

S = "sudhakaran-2.1"
FILES = " ".join(f"--message {n}=x{n}" for n in range(1, 6))
SENT = {
    "plain": f"{S} {FILES}",
    "alamouti-ldpc": f"{S} {FILES} --stbc alamouti --fec ldpc --repeat 2",
    "ostbc5": f"{S} {FILES} --stbc ostbc5 --sps 3 --level -15 --rotation 10",
    "qpsk": f"{S} {FILES} --stbc ostbc3 --modulation qpsk --fec ldpc-irregular",
    "ring": "natarajan-16qam --message 1=x1 --message 2=x2 --fec ldpc",
}
COUNTED = [
    f"run {S} --snr 6 --symbols 2e4 --seed 3",
    "run paul --snr 8 --symbols 2e4 --channel rician --k-factor 2 --stbc ostbc4 --rx-antennas 2",
    "run natarajan-16qam --snr 8 --symbols 8e3 --fec ldpc --seed 1",
    "run tartu-l1 --snr 3 --symbols 1e4 --channel rayleigh --coherence 2",
    f"ber {S} --snr 0,6 --max-bits 4e4 --channel rayleigh --doppler 0.01 --seed 5",
    f"ber {S} --snr 6 --max-bits 8e3 --fec ldpc",
    "ber natarajan-8-3 --snr 12 --max-bits 2e4 --rule min-distance",
]
OPEN = [f"{S}-open", "natarajan-16-4-open", "tartu-open", "cycle-5", "mahesh-2", "paul"]
SWEEPS = {
    "uncoded.json": f"ber {S} --snr 4,8 --max-bits 3e4 --channel rician --stbc alamouti --baseline",
    "coded.csv": "ber natarajan-16qam --snr 3 --max-bits 4e3 --fec ldpc --axis eb",
}
REPORTS = [
    "demo",
    "examples",
    "minrank cycle-5",
    f"design {S}-open",
    "design natarajan-16qam",
    "design tartu-l1",
    f"run {S} --symbols 1e3",
    f"ber {S} --snr 6 --exact --target 1e-3 --bound union",
    f"tx {S} {FILES} --to sigmf:sent",
    "channel --from sigmf:sent --to sigmf:heard",
    f"rx {S} --receiver R4 --message 5=x5 --save 4=got --from sigmf:heard",
    "grc --list",
    "doctor",
]


def printed(line):
    """What a command prints with --json, or None if it has no such flag."""
    words = line.split()
    if not any("--json" in each.opts for each in command_group.get_command(None, words[0]).params):
        return None
    with contextlib.redirect_stdout(io.StringIO()) as out:
        run_command([*words, "--json"])
    return json.loads(out.getvalue())


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix + "[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{prefix}.{key}" for key in value}
    return paths.union(*(key_paths(item, f"{prefix}.{key}") for key, item in value.items()))


def write_files():
    for n in range(1, 6):
        Path(f"x{n}").write_bytes(bytes(i * i * n % 251 for i in range(700 * n)))


def json_keys():
    write_files()
    return {line: sorted(key_paths(printed(line))) for line in REPORTS}


def sample_probes(arguments):
    """The length, and the sum of each hundredth part, in which any changed symbol would show."""
    write_files()
    printed(f"tx {arguments} --to sigmf:sent")
    samples = np.fromfile("sent.sigmf-data", "<f4").astype(float)
    weighted = samples * np.cos(np.arange(len(samples)) ** 2 % 1009)
    return [len(samples), *(round(part.sum(), 5) for part in np.array_split(weighted, 100))]


def counts(line):
    report = printed(line)
    rows = report.get("demands") or report["points"]
    return [[row["bits"], row["errors"], row.get("fingerprint")] for row in rows]


def design(name):
    return icpm.load_scenario(name).scheme.fingerprint.hex()


def defaults():
    found = {}
    for name in dir(icpm):
        thing = getattr(icpm, name)
        if callable(thing) and not name.endswith("Error"):
            for parameter in inspect.signature(thing).parameters.values():
                if isinstance(parameter.default, int | float | str | None):
                    found[f"python {name} {parameter.name}"] = parameter.default
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            found[f"grc {block['id']} {parameter['id']}"] = parameter.get("default")
    return found


ATTRIBUTES = {
    "scenario": "name problem scheme",
    "scheme": "problem code modulation mapping rotation fingerprint effective_sets modulate",
    "scheme.code": "encode",
    "scheme.problem": "messages receivers demands",
    "scheme.problem.receivers[0]": "name wants knows",
    "scheme.problem.demands[0]": "receiver message",
    "icpm.ChannelModel()": "fading k_factor stbc rx_antennas doppler coherence",
    "icpm.find_design(scenario)": "scheme proven_optimal demands",
    "icpm.find_design(scenario).demands[0]": "inter_set_distance",
    "icpm.minrank(scenario)": "length lower_bound",
    "icpm.optimal_designs(scenario)": "codes bases translations __len__ __iter__",
    "icpm.error_curves(scheme, [6], exact=True)": "demands snr_db es_n0_db exact complete ber low "
    "high bits errors is_upper_bound required_snr_db capacity_limit_db bound",
    "icpm.channel(10)": "set_snr_db set_fading",
    "icpm.mapper(scheme)": "set_rotation",
    "icpm.transmitter(scheme)": "set_rotation",
    "icpm.decoder(scheme)": "set_snr_db set_rotation",
    "icpm.ldpc_decoder(scheme)": "set_snr_db set_rotation",
    "icpm.receiver(scheme)": "set_snr_db set_rotation",
    "icpm.ostbc_combiner()": "set_snr_db",
    "icpm.error_counter()": "bits errors reset",
    "icpm.file_receiver(scheme, 'R4', {5: 'x5'}, {4: 'got'})": "status summary",
}


def pinned(section):
    return json.loads(PINNED.read_text())[section]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_defaults_are_kept():
    now = defaults()
    assert {key: now.get(key, "gone") for key in pinned("defaults")} == pinned("defaults")


@pytest.mark.parametrize("expression", ATTRIBUTES)
def test_documented_attributes_are_kept(expression):
    write_files()
    scenario = icpm.load_scenario(S)
    thing = eval(expression, {"icpm": icpm, "scenario": scenario, "scheme": scenario.scheme})
    assert [name for name in ATTRIBUTES[expression].split() if not hasattr(thing, name)] == []


def test_json_keys_are_kept():
    now = json_keys()
    for line, keys in pinned("keys").items():
        assert set(keys) - set(now[line]) == set(), line


@pytest.mark.parametrize("name", SENT)
def test_the_same_samples_are_sent(name):
    np.testing.assert_allclose(sample_probes(SENT[name]), pinned("samples")[name], 0, 1e-4)


@pytest.mark.parametrize("line", COUNTED)
def test_a_seed_gives_the_same_counts(line):
    # The Doppler filter shows the last bits of NumPy's functions. In the first release too, they
    # move a decision or two with NumPy's version and with the processor.
    sections = [pinned(name) for name in ("counts", "counts with NumPy 2", "counts with AVX-512")]
    assert counts(line) in [section[line] for section in sections if line in section]


@pytest.mark.parametrize("name", OPEN)
def test_an_open_scenario_gets_the_same_design(name):
    assert design(name) == pinned("designs")[name]


@pytest.mark.parametrize("name", SWEEPS)
def test_a_stored_sweep_resumes(name, cli):
    shutil.copy(FOLDER / name, name)
    outcome = cli(*SWEEPS[name].split(), "-o", name)
    assert outcome.status == 0
    assert "resuming from" in outcome.err


def pin_new_cases():
    found = {
        "defaults": defaults(),
        "keys": json_keys(),
        "samples": {name: sample_probes(arguments) for name, arguments in SENT.items()},
        "counts": {line: counts(line) for line in COUNTED},
        "designs": {name: design(name) for name in OPEN},
    }
    before = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    sections = []
    for section, cases in (before | found).items():
        kept = (cases | before.get(section, {})).items()
        lines = ",\n".join(f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in kept)
        sections.append(f'  "{section}": {{\n{lines}\n  }}')
    PINNED.write_text("{\n" + ",\n".join(sections) + "\n}\n")
    for name, line in SWEEPS.items():
        if not (FOLDER / name).exists():
            printed(f"{line} -o {FOLDER / name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        pin_new_cases()
