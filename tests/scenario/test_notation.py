"""Notation from papers and other programs is read as it is meant, or refused with the reason."""

import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import icpm

CHAIN = icpm.load_scenario("(1|2,3),(2|3),(3|)").problem
WITH_CHAIN = "messages: 3\nreceivers: (1|2,3),(2|3),(3|)\n"


def knows(typed):
    text = f"messages: 12\nreceivers:\n  - wants: 12\n    knows: {typed}"
    return icpm.load_scenario(text).problem.receivers[0].knows


def code(typed):
    return icpm.load_scenario(f"messages: 4\nreceivers: (1|2-4)\n{typed}").codes[0].sums


def test_an_ellipsis_drops_no_message(cli):
    found = cli("minrank", "(1|2,...,4),(2|1,3,4),(3|1,2,4),(4|1,...,3)", "--json").json
    assert found["length"] == 1


@pytest.mark.parametrize(
    "typed",
    [
        *("2, ..., 5", "[2, ..., 5]", "{2, …, 5}", "2,3,...,5", "2, .., 5", "2, . . . , 5"),
        *("2, ... 5", "2 ..., 5", "2 ... 5", "2 3 ... 5", "2...5", "5, 4, ..., 2", "2,⋯,5"),
        *("x_{2}, \\ldots, x_{5}", "[x_{2}, \\dots, x_{5}]", "$\\{x_2,\\,\\cdots,~x_5\\}$"),
        *("2 - 5", "2--5", "2 ~ 5", "2 to 5", "2:5", "2, 3, 4 and 5", "x 2, x 3, 4-5"),
        *("2, ..., 3, 4, ..., 5", "2, 3, 4, 5, ..., 5", "𝑥₂, · · · , 𝑥₅"),
    ],
)
def test_a_run_of_messages(typed):
    assert knows(typed) == (2, 3, 4, 5)


def test_steps_and_gaps():
    assert knows("2, 4, 6, ..., 10") == (2, 4, 6, 8, 10)
    assert knows("1, 3, ..., 6") == (1, 3, 4, 5, 6)
    assert knows("1, ..., 3, 5") == (1, 2, 3, 5)
    flow = icpm.load_scenario("messages: 5\nreceivers: [{wants: 1, knows: 2, ..., 5}]")
    assert flow.problem.receivers[0].knows == (2, 3, 4, 5)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("1, 3, ..., 7", "two readings"),
        ("2, 4, 6, ..., 9", "cannot tell"),
        ("9, ..., 2", "cannot tell"),
        ("2, 3, ...", "each side"),
        ("[..., 3]", "each side"),
        ("...", "each side"),
        ("2, ..., n", "'n'"),
        ("2, -, 5", "'-'"),
        ("[2, ~, 5]", "'~'"),
        ("x_{1,2}", "one number"),
        ("2, ..., 999999999", "limit"),
        ("2-999999999", "only 12"),
    ],
)
def test_a_run_that_is_not_clear(typed, words):
    with pytest.raises(icpm.InputError, match=f"line 4: .*{words}"):
        knows(typed)


@pytest.mark.parametrize("text", ["(1|2),...,(4|1)", "(1|2),(2|3), …", r"(1|2), \dots, (4|1)"])
def test_an_ellipsis_between_receivers_is_refused(cli, text):
    cli("minrank", text).refused("ellipsis between receivers")


def test_an_ellipsis_in_codes_and_mappings():
    for typed in ("x1+...+x4", "[x1 ⊕ ⋯ ⊕ x4]", r"y_1 = x_1 \oplus \cdots \oplus x_4"):
        assert code(f"code: {typed}") == ((1, 2, 3, 4),)
    assert code("code: [[1, ..., 4]]") == ((1, 2, 3, 4),)
    assert code("code: y1 = x1, ..., y4 = x4") == ((1,), (2,), (3,), (4,))
    assert icpm.load_scenario("paul", mapping=[0, 1, ..., 7]).mapping == tuple(range(8))
    with pytest.raises(icpm.InputError, match="write the sums out"):
        code("code: [x1+x2, ..., x3+x4]")


@pytest.mark.parametrize(
    "text",
    [
        r"(1 \mid 2,3), (2 \mid 3), (3 \mid \emptyset)",
        r"$\left(x_{1} \,\middle|\, x_{2}, x_{3}\right),\quad (x_2\vert x_3), (x_3|\varnothing)$.",
        r"\[ \mathcal{R} = \{(1|\{2,3\}),~(2|\{3\}), \\ (3|\{\})\} \]",
        "(𝑥₁ ∣ 𝑥₂, 𝑥₃), (𝑥₂ ∣ 𝑥₃) and (𝑥₃ ∣ /0).",
        "（1｜2，3）\u200b（2｜3）（3｜−）",
        "{(x1, {x2, x3}), ({x2}, {x3}), (x3, ∅)}",
        "# from the paper\n(1|2,3),\n(2|3),  # the second\n(3|)\n",
        "side-information-matrix: [[0, 1, 1], [0, 0, 1], [0, 0, 0]]",
        "side_information_matrix: [1 1 1; 0 1 1; 0 0 1]",
        "side-information-matrix: [0, 1, 1; 0, 0, 1; 0, 0, 0]",
        "side-information-matrix:\n  0 1 1\n  0 0 1\n  0 0 0\n",
        "side-information-matrix: [[0. 1. 1.]\n  [0. 0. 1.]\n  [0. 0. 0.]]",
        "side-information-matrix: [011, 001, 000]\nreceivers: (1),(2),(3)",
        "fitting-matrix: |\n  1 x x\n  0 1 x\n  0 0 1\n",
        "fitting-matrix: [[1, *, *], [0, 1, ?], [0, 0, 1]]",
        r"fitting-matrix: \begin{bmatrix} 1 & \ast & * \\ 0 & 1 & x \\ 0 & 0 & 1 \end{bmatrix}",
        "messages: 3\nreceivers: [{wants: 1, knows-mask: [0, 1, 1]}, (2|3), {wants-mask: 001}]",
    ],
)
def test_one_problem_in_many_notations(text, tmp_path):
    (tmp_path / "s.yaml").write_text(text)
    assert icpm.load_scenario(text).problem == CHAIN
    assert icpm.load_scenario(tmp_path / "s.yaml").problem == CHAIN


def test_a_code_matrix():
    expected = ((1, 2), (3, 4))
    assert code("code-matrix: [[1, 0], [1, 0], [0, 1], [0, 1]]") == expected
    assert code("code-matrix: 1 1 0 0; 0 0 1 1") == expected
    assert code("code-matrix: 1100; 0100; 0010; 0001") == ((1,), (1, 2), (3,), (4,))


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("messages: 3\nreceivers: [{wants: 1, knows: [0, 1, 1]}]", "`knows-mask`"),
        ("messages: 3\nreceivers: [{wants: 2, knows: 001}]", "`knows-mask`"),
        ("messages: 2\nreceivers: [[0, 1], [1, 0]]", "`side-information-matrix`"),
        ("0 1 1\n0 0 1\n0 0 0\n", "`side-information-matrix`"),
        ("[[1, *], [*, 1]]", "`fitting-matrix`"),
        ("fitting-matrix: 1 1; 1 1", "`side-information-matrix`"),
        (WITH_CHAIN + "code: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]", "`code-matrix`"),
        (WITH_CHAIN + "code: [1 0 0; 0 1 0; 0 0 1]", "`code-matrix`"),
        (WITH_CHAIN + "code:\n  100\n  010\n  001", "`code-matrix`"),
        (WITH_CHAIN + "code-matrix: 1 0; 0 1", "2 rows for 3 messages"),
        ("side-information-matrix: 0 1 1; 0 1; 0 0 0", "row 2"),
        (WITH_CHAIN + "rotation: pi/8", "takes degrees, not radians; write 22.5"),
        (WITH_CHAIN + r"rotation: \frac{\pi}{12}", "write 15"),
        (WITH_CHAIN + "rotation: 0.1 rad", "write 5.72958"),
        (WITH_CHAIN + "rotation: 45/2", "degrees"),
        (WITH_CHAIN + "rotation: fifteen", "degrees"),
    ],
)
def test_the_refusal_names_the_way_to_say_it(cli, text, key):
    cli("minrank", text).refused(key)


def test_python_values_of_any_ordinary_type():
    receivers = (
        {"wants": np.array(1), "knows": (m for m in (2, 3))},
        {b"wants": np.uint8(2), "knows": {3: None}.keys()},
        {"wants": {Decimal(3)}, "knows": None},
    )
    scenario = icpm.load_scenario(
        {"messages": 3.0, "receivers": receivers}, rotation=Fraction(15, 2)
    )
    assert (scenario.problem, scenario.rotation) == (CHAIN, 7.5)
    matrix = np.triu(np.ones((3, 3), bool), 1)
    assert icpm.load_scenario({"side_information_matrix": matrix}).problem == CHAIN
    assert icpm.load_scenario(b"paul") == icpm.load_scenario("paul")
    with pytest.raises(icpm.InputError, match="limit"):
        icpm.load_scenario("paul", mapping=itertools.count())


KEYS = "code code-matrix fitting-matrix side-information-matrix mapping rotation sizes files"
PIECES = [*"0123x,;+-*?()[]{}|/ \n", "...", "\\mid", "\\ldots", "$", "_{1}", "pi", "kB", "e9", "."]


@settings(max_examples=600)
@given(st.sampled_from([*KEYS.split(), "receivers"]), st.lists(st.sampled_from(PIECES), max_size=9))
def test_any_value_gives_a_scenario_or_an_input_error(key, pieces):
    base, typed = {"messages": 2, "receivers": "(1|2)"}, "".join(pieces)
    for source in (base | {key: typed}, f"messages: 2\n{key}: {typed}\n", f"(1|{typed})"):
        try:
            assert icpm.load_scenario(source).problem.demands
        except icpm.InputError as error:
            assert "\n" not in str(error)
