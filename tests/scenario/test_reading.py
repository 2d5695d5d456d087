"""Scenario files as people write them."""

import json
from dataclasses import replace

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from icpm import ChannelModel, InputError, Scheme, example_names, load_scenario, save_scenario
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver
from support.paths import DATA

CLEAN = """\
messages: 3  # café
receivers:
  - {name: Zoë, wants: [1], knows: [2, 3]}
  - name: no
    wants: [2]
    knows: [1]
  - name: R3
    wants: [3]
    knows: []
code: [x1+x2, x3]
mapping: [0, 1, 3, 2]
rotation: 7.5
"""
PROBLEM = Problem(3, [Receiver("Zoë", [1], [2, 3]), Receiver("no", [2], [1]), Receiver("R3", [3])])
SCHEME = Scheme(PROBLEM, BinaryCode(3, [[1, 2], [3]]), "psk", (0, 1, 3, 2), 7.5)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "s.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(saved, encoding, newline):
    assert load_scenario(saved(CLEAN.replace("\n", newline).encode(encoding))).scheme == SCHEME


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("messages:", "MESSAGES :"),
        ("messages: 3", "messages:3"),
        ("messages: 3", "messages:\t'3'"),
        ("messages: 3", "---\nmessages:\u00a03.0"),
        ("knows", "Knows"),
        ("wants: [3]", "wants: 3"),
        ("wants: [3]", "wants: x3"),
        ("wants: [3]", "wants: [X_3]"),
        ("wants: [3]", "wants: x₃"),
        ("wants: [3]", "wants: “3”"),
        ("[2, 3]", "2, 3"),
        ("[2, 3]", "'3 2'"),
        ("[2, 3]", "{x2, x3}"),
        ("[2, 3]", "[2-3]"),
        ("knows: [2, 3]", "knows:[2,3,]"),
        ("knows: []", "knows:"),
        ("knows: []", "knows: ∅"),
        ("knows: []", "knows: none"),
        ("    knows: []\n", ""),
        ("  - name: R3\n    wants", "  - wants"),
        ("[x1+x2, x3]", "[[1, 2], [3]]"),
        ("[x1+x2, x3]", "[X2 ⊕ X_1, 3]"),
        ("[x1+x2, x3]", "(x1 + x2, x3)"),
        ("[x1+x2, x3]", "\n  - y1 = x1 + x2\n  - y2 = x3"),
        ("[0, 1, 3, 2]", "Gray"),
        ("[0, 1, 3, 2]", "0 1 3 2"),
        ("[0, 1, 3, 2]", "[00, 01, 11, 10]"),
        ("7.5", "7.5°"),
        ("7.5", "7,5 deg"),
        ("rotation", "modulation: PSK\nlength:\nrotation"),
    ],
)
def test_other_spellings(saved, old, new):
    assert load_scenario(saved(edited(old, new))).scheme == SCHEME


def test_a_file_with_a_pasted_windows_character_or_its_markdown_fence(saved):
    assert load_scenario(saved(CLEAN.encode() + b"# 7.5\xb0\n")).scheme == SCHEME
    assert load_scenario(saved(f"```yaml\n{CLEAN}```\n")).scheme == SCHEME


def test_tabs_json_dictionaries_and_typed_text(saved):
    document = yaml.load(CLEAN, yaml.BaseLoader)
    assert load_scenario(saved(CLEAN.replace("\n  ", "\n\t"))).scheme == SCHEME
    assert load_scenario(saved(json.dumps(document, indent="\t"))).scheme == SCHEME
    assert load_scenario(saved(json.dumps(document, separators=",:"))).scheme == SCHEME
    assert load_scenario(document).scheme == load_scenario(CLEAN).scheme == SCHEME


@pytest.mark.parametrize("text", ["(1|2,3),(2|1),(3|-)", "(x1 | x2, x3) (x2 | x1); (x3)"])
def test_the_short_form(saved, text):
    expected = [replace(each, name=f"R{n}") for n, each in enumerate(PROBLEM.receivers, 1)]
    for source in (text, saved(text), f"messages: 3\nreceivers: {text}"):
        assert load_scenario(source).problem == Problem(3, expected)


def test_the_short_form_in_set_braces_and_with_many_messages():
    assert load_scenario("{(1|2), (2|{1})}").problem == load_scenario("(1|2),(2|1)").problem
    assert load_scenario("(1|2-11),(12|1)").problem.messages == 12
    assert load_scenario("messages: 23\nreceivers: (1|23)").problem.receivers[0].knows == (23,)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(1|23),(2|13),(3|12)", ["23 may be one message or 2", "commas"]),
        ("(1|234),(2|1)", ["234 may be one message or 3", "commas"]),
        ("(1; 2, 3), (2; 1)", ["(1; 2, 3)", "(wants|knows)"]),
    ],
)
def test_an_ambiguous_short_form_is_refused(cli, text, words):
    cli("minrank", text).refused(*words)


def test_changes_reopen_what_depended_on_them():
    assert load_scenario(CLEAN, rotation=20).scheme == replace(SCHEME, rotation=20)
    longer = load_scenario(CLEAN, length=3)
    assert (longer.codes, longer.mapping, longer.length) == ((), None, 3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("knows: [1]", "know: [1]", ["line 6", "did you mean knows"]),
        ("rotation", "rotaton", ["line 12", "did you mean rotation"]),
        ("rotation: 7.5", "Messages: 3", ["line 12", "twice", "line 1"]),
        ("wants: [2]", "wants: [0]", ["line 5", "numbered from 1"]),
        ("wants: [2]", "wants: [4]", ["line 5", "1 to 3"]),
        ("wants: [2]", "wants: [2, 2]", ["line 5", "twice"]),
        ("wants: [2]", "wants: two", ["line 5", "x3"]),
        ("wants: [2]", "wants:", ["line 4", "wants nothing"]),
        ("knows: [1]", "knows: [1, 2]", ["line 6", "both wants and knows message 2"]),
        ("knows: [1]", "knows: []", ["line 10", "no cannot decode x2", "leave `code` out"]),
        ("name: R3", "name: no", ["line 7", "rename"]),
        ("name: R3", 'name: "R\\e[31m"', ["line 7", "control character"]),
        ("[x1+x2, x3]", "[x1+x2, x3, x1+x2+x3]", ["line 10", "y3", "remove"]),
        ("[x1+x2, x3]", "[[1, 1, 0], [0, 0, 1]]", ["line 10", "list the messages"]),
        ("[x1+x2, x3]", "[x1+, x2, x3]", ["line 10", "'x1+'", "between the messages"]),
        ("[0, 1, 3, 2]", "[0, 1, 3, 3]", ["line 11", "no permutation", "2 is missing"]),
        ("[0, 1, 3, 2]", "[1, 2, 3, 4]", ["line 11", "0 to 3"]),
        ("[0, 1, 3, 2]", "[0, 1]", ["line 11", "has 4"]),
        ("[0, 1, 3, 2]", "[0, 1, 3, 2", ["line 11", "brackets"]),
        ("7.5", "90", ["line 12", "not including, 90"]),
        ("7.5", ".nan", ["line 12", "number"]),
        ("7.5", "1,234", ["line 12", "ambiguous"]),
        ("7.5", "7.5\nmodulation: qam", ["line 12", "only PSK"]),
        ("7.5", "7.5\nsnr: 10", ["line 13", "error-rate"]),
        ("7.5", "7.5\nlength: 3", ["line 13", "both given"]),
        ("7.5", "7.5\nversion: 2\nfuture: key", ["line 13", "upgrade"]),
        ("7.5", "7.5\n---\nmessages: 2", ["line 14", "second document"]),
        ("7.5", "!!python/object/apply:os.getcwd []", ["line 12", "tags"]),
        ("7.5", "\x07", ["line 12", "not text"]),
        ("messages: 3", "messages: 65", ["line 1", "1 to 64"]),
        ("messages: 3", "", ["`messages` is missing"]),
        ("    wants: [2]", "\twants: [2]", ["line 5", "tab"]),
    ],
)
def test_a_mistake_gets_one_line_with_its_place_and_remedy(cli, saved, old, new, words):
    cli("run", saved(edited(old, new))).refused("s.yaml", *words)


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("#" * 9_000_000, "limit of 8 MiB"),
        ("(1|" + "2," * 600_000 + ")", "one value is past the limit"),
        ("messages: " + "[" * 100_000, "limit of 8 levels"),
        (BOMB, "aliases included"),
        ("messages: &m [*m]", "no earlier anchor"),
        (edited("Zoë", "Зоя").replace("é", "e").encode("cp1251"), "line 3 is in an unknown code"),
        (bytes(range(256)), "s.yaml"),
    ],
    ids=["empty", "huge", "long", "deep", "bomb", "loop", "cyrillic", "binary"],
)
def test_files_that_are_no_scenario(cli, saved, content, words):
    cli("run", saved(content)).refused(words)


def test_what_is_not_a_file(cli, tmp_path):
    cli("run", "sudhakaran2.1").refused("did you mean sudhakaran-2.1")
    cli("run", tmp_path).refused("cannot be read")
    cli("run", "/dev/zero").refused("limit")


@settings(max_examples=400)
@given(st.data())
def test_any_edit_gives_a_scenario_or_an_input_error(data):
    start = data.draw(st.integers(0, len(CLEAN)))
    end = start + data.draw(st.integers(0, 12))
    insert = data.draw(st.text("[]{}(),:|-+&*!'\"#\n\t .x019e²٣⊕") | st.text(max_size=4))
    try:
        scenario = load_scenario(CLEAN[:start] + insert + CLEAN[end:])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(
            code.decodes(scenario.problem, demand)
            for code in scenario.codes
            for demand in scenario.problem.demands
        )


NAMES = st.text(st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp"]), max_size=20)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
@settings(max_examples=150)
@given(name=(NAMES | st.sampled_from(["null", "a: b", "x,y:z", "😀"])).map(str.strip).filter(bool))
def test_any_name_survives_saving(tmp_path_factory, suffix, name):
    path = tmp_path_factory.getbasetemp() / f"named.{suffix}"
    scheme = replace(SCHEME, problem=Problem(3, [Receiver(name, [1], [2], 0.25)]))
    save_scenario(path, scheme)
    assert load_scenario(path).scheme == scheme


def test_format_version_1_opens_whole():
    scenario = load_scenario(DATA / "scenarios" / "v1-pinned.yaml")
    assert scenario.problem.receivers == (
        Receiver("Zoë", [1], [2, 3], 1.2),
        Receiver("no", [2, 4], [1]),
        Receiver("guest", [3]),
    )
    assert (scenario.name, scenario.description) == ("lab", "Two caches, one guest")
    assert (str(scenario.scheme.code), scenario.scheme.rotation) == ("(x1+x2, x3, x4)", 7.5)
    assert scenario.scheme.mapping == tuple(range(8))
    assert (scenario.objective, scenario.snr_db) == ("error-rate", 12)
    assert scenario.channel == ChannelModel("rician", 2, "alamouti", 2)


def test_every_example_is_listed_and_prints_as_a_scenario(cli):
    listed = cli("examples", "--json").json["examples"]
    assert [each["name"] for each in listed] == example_names()
    for each in listed:
        assert load_scenario(cli("examples", each["name"]).out).description == each["description"]
