"""An error names the argument in the words of whoever gave it, and any ordinary type is met."""

from decimal import Decimal
from fractions import Fraction

import click
import numpy as np
import pytest

import icpm
from icpm.cli.flags import with_flags
from icpm.errors import check_choice, check_integer, check_number

PROBLEM = "messages: 1\nreceivers: (1|)\n"


def test_one_fault_has_three_names(cli):
    with pytest.raises(icpm.InputError, match=r"^`rx_antennas` is 9"):
        icpm.ChannelModel(rx_antennas=9)
    cli("ber", "paul", "--rx-antennas", 9).refused(": --rx-antennas is 9")
    cli("ber", PROBLEM + "rx-antennas: 9").refused("line 3: `rx-antennas` is 9")


def test_a_remedy_names_the_flag_and_its_value(cli):
    cli("ber", "paul", "--k-factor", 2).refused("give --channel rician, or drop --k-factor")
    cli("ber", PROBLEM + "k-factor: 2").refused("give `channel: rician`, or drop `k-factor`")


def test_a_scenario_key_is_a_flag_only_if_the_flag_set_it(cli):
    cli("design", PROBLEM + "objective: best").refused("line 3: `objective` 'best'")
    cli("design", PROBLEM, "--objective", "best").refused("--objective 'best'")
    two = "messages: 2\nreceivers: (1|),(2|)\n"
    cli("design", two + "length: 1").refused("raise or remove `length`")
    cli("design", two, "--length=1").refused("raise or remove --length")


def test_users_text_and_unknown_names_stay_as_they_are():
    command = click.Command("c", params=[click.Option(["-m", "--max-size", "max_bytes"])])
    text = "'`max_bytes`' in a/`max_bytes`: raise `max_bytes` (`max_size=4`), not `other`"
    expected = "'`max_bytes`' in a/`max_bytes`: raise --max-size (--max-size 4), not `other`"
    assert with_flags(text, command) == expected


@pytest.mark.parametrize(
    "two", [2, 2.0, np.uint8(2), np.float32(2), np.array(2), Fraction(2), Decimal("2.0")], ids=repr
)
def test_numbers_of_any_type_pass(two):
    checked = check_integer("n", two, 0, 9), check_number("n", two, 0, 9)
    assert repr(checked) == "(2, 2.0)"


@pytest.mark.parametrize(
    "value",
    [
        None,
        "2",
        b"2",
        True,
        np.True_,
        2j,
        [2],
        np.ones(2),
        np.nan,
        Decimal("sNaN"),
        np.inf,
        9**9999,
    ],
    ids=lambda value: type(value).__name__,
)
def test_anything_else_is_one_line(value):
    for check, limits in [(check_integer, (0, 9)), (check_number, (0, 9)), (check_choice, ["a"])]:
        with pytest.raises(icpm.InputError, match=r"\A`n` [^\n]*\Z"):
            check("n", value, *limits)
