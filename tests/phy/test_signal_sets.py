"""A new signal set is one class and one row, and stored fingerprints never move."""

import dataclasses
import hashlib
import re

import numpy as np
import pytest

import icpm
from icpm.coding.binary_code import BinaryCode
from icpm.phy.fingerprints import scheme_text, sweep_text
from icpm.phy.signal_sets import SIGNAL_SETS, LabelledSet
from support.paths import ROOT
from support.statistics import assert_binomial


class Pam(LabelledSet):
    modulation = "pam"

    @classmethod
    def points(cls, bits, rotation=0.0):
        levels = np.arange(1 - 2**bits, 2**bits, 2).astype(complex)
        return levels / np.sqrt(np.mean(abs(levels) ** 2))


def test_a_new_signal_set_is_designed_saved_and_simulated(monkeypatch, cli, tmp_path):
    monkeypatch.setitem(SIGNAL_SETS["binary"], "pam", Pam)
    pinned = tmp_path / "pam.yaml"
    report = cli("design", "(1|2),(2|)", "--modulation", "pam", "-o", pinned, "--json").json
    distances = [demand["inter_set_distance"] for demand in report["demands"]]
    assert distances == pytest.approx(np.array([4, 2]) / np.sqrt(5)) and report["proven_optimal"]
    assert icpm.load_scenario(pinned).scheme.modulation_name == "4-PAM"
    exact = cli("ber", pinned, "--snr", 5, "--exact", "--json").json["points"]
    counted = cli("ber", pinned, "--snr", 5, "--json").json["points"]
    for theory, count in zip(exact, counted, strict=True):
        assert_binomial(count["errors"], count["bits"], theory["ber"])


def test_the_manual_s_examples_are_the_real_encodings():
    page = (ROOT / "docs" / "fingerprints.md").read_text()
    for name in ("sudhakaran-2.1", "natarajan-16qam"):
        scheme = icpm.load_scenario(name).scheme
        text = scheme_text(scheme.problem.messages, scheme.signal_set)
        assert text in page and hashlib.sha256(text.encode()).hexdigest() in page
    scheme = icpm.load_scenario("natarajan-16qam").scheme
    assert sweep_text(scheme.fingerprint, scheme.problem.receivers, icpm.ChannelModel(), 1) in (
        re.sub(r"\n ", " ", page)
    )


def test_a_change_of_display_moves_no_fingerprint(monkeypatch):
    before = icpm.load_scenario("paul").scheme.fingerprint
    monkeypatch.setattr(BinaryCode, "__str__", lambda code: "y1 = ...")
    monkeypatch.setattr(BinaryCode, "sum_names", ["x₁ ⊕ x₂"])
    assert icpm.load_scenario("paul").scheme.fingerprint == before


def test_a_new_field_of_the_channel_counts_only_when_it_is_set():
    @dataclasses.dataclass(frozen=True)
    class Later(icpm.ChannelModel):
        shadowing_db: float = 0.0

    texts = [
        sweep_text(b"", [], channel, 1)
        for channel in (icpm.ChannelModel(), Later(), Later(shadowing_db=3))
    ]
    assert texts[0] == texts[1] != texts[2]
