"""The keys `ring` and `generators`."""

import pytest

import icpm
from support.paths import DATA

HEAD = "messages: 2\nreceivers: (1|2),(2|1)\n"


@pytest.mark.parametrize(
    "text",
    [
        "ring: 4\ngenerators: [[1, 2], [2, 1]]",
        "Ring: Z_4\nGenerators: [[1, −2], [−2, 1]]\nmodulation: QAM",
        "ring: ℤ4\ngenerators:\n  - [1, -2]\n  - [6, 5]",
        "ring: 4.0\ngenerators:\n  - 1, -2\n  - (-2, 1)",
        "ring: 4\ngenerators: 1 -2; -2 1",
        "ring: 4\ngenerators: [1 -2; -2 1]",
        "ring: 4\ngenerators: (1, -2), (-2, 1)",
        "ring: 4\ngenerators: |\n  1 -2\n  -2 1",
        "ring: 4\ngenerators: [1, -2]",
        "ring: 4\ngenerators: (1, -2)",
        "ring: 4\ngenerators: [[1, -2]]",
    ],
)
def test_a_matrix_as_people_write_it(text):
    assert icpm.load_scenario(HEAD + text).scheme.code.generators == ((1, -2), (-2, 1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("generators: [1, 2]", "line 3.*need a ring"),
        ("ring: 1", "line 3.*from 2 to 256"),
        ("ring: four", "line 3.*give a number"),
        ("ring: 4\ngenerators: [[1, 1], [1, 3]]", "line 4.*determinant is 2"),
        ("ring: 4\ngenerators: [[1, 2], [1]]", "line 4.*square"),
        ("ring: 4\ngenerators: [1, 2, 2]", "line 4.*3 generators for 2 messages"),
        ("ring: 4\ngenerators: [1, 1, 2]", "line 4.*3 generators for 2 messages"),
        ("ring: 4\ngenerators: [[1, 0.5], [0, 1]]", "line 4.*whole number"),
        ("ring: 4\ngenerators: []", "line 4"),
        ("ring: 4\ncode: [x1+x2]", "line 4.*`code` is for binary codes"),
        ("ring: 4\nobjective: max-min", "line 4.*side information gain"),
        ("ring: 4\nmodulation: psk", "line 4.*sent as qam"),
        ("ring: 4\nmapping: gray", "line 4.*remove `mapping`"),
        ("ring: 4\nrotation: 10", "line 4.*only PSK rotates"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, words):
    with pytest.raises(icpm.InputError, match=words):
        icpm.load_scenario(HEAD + text)


@pytest.mark.parametrize(("ring", "messages"), [(64, 6), (2, 13)])
def test_the_limits_are_stated(ring, messages):
    with pytest.raises(icpm.InputError, match=r"12 messages and 2\^32 points"):
        icpm.load_scenario({"messages": messages, "receivers": "(1|2)", "ring": ring})


@pytest.mark.parametrize("name", ["pinned.yaml", "pinned.json"])
def test_a_pinned_file_reads_back(tmp_path, name):
    scenario = icpm.load_scenario("natarajan-8-3")
    icpm.save_scenario(tmp_path / name, scenario.scheme, scenario)
    assert icpm.load_scenario(tmp_path / name).pinned_scheme() == scenario.scheme


def test_a_file_of_version_1_sends_the_same_signal():
    scheme = icpm.load_scenario(DATA / "scenarios" / "v1-ring.yaml").scheme
    assert scheme.fingerprint.hex()[:16] == "4870549c08076666"
    levels = scheme.points_of(scheme.code.encode([[1], [0]])) * 10**0.5
    assert levels.tolist() == [[pytest.approx(3 - 3j)]]
