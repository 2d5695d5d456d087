"""What a user asks of the designer: a problem, the choices already made, and the objective."""

from __future__ import annotations

from dataclasses import dataclass, field

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver
from icpm.coding.ring_code import RingCode, check_generator_count, check_ring
from icpm.errors import InputError, check_choice, check_integer, check_number
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.phy.scheme import Scheme
from icpm.phy.signal_sets import SignalSet, signal_set_type

OBJECTIVES = ("inter-set", "min-distance", "max-min", "error-rate", "rate")
#: The objectives that are judged at an SNR, on a channel.
CHANNEL_OBJECTIVES = ("error-rate", "rate")
ORDERS = ("priority", "side-information", "max-min")
DECODINGS = ("alone", "successive")
LENGTHS = ("shortest", "best")
MAPPINGS = ("natural", "gray")


@dataclass(frozen=True)
class Specification:
    """The fields mirror the keys of a scenario file; what is left at None is designed.

    `codes` holds the codes to choose among: one if the user fixed it, none for all of them.
    `snr_db` and `channel` are where "error-rate" and "rate" are judged. With `ring`, the code
    is over Z_ring, and `generators` takes the place of `codes` and `mapping`.
    """

    problem: Problem
    codes: tuple[BinaryCode, ...] = ()
    length: int | str | None = None
    modulation: str = "psk"
    mapping: tuple[int, ...] | str | None = None
    rotation: float | str = 0.0
    objective: str = "inter-set"
    order: str = "priority"
    snr_db: float | None = None
    channel: ChannelModel = field(default_factory=ChannelModel)
    ring: int | None = None
    generators: tuple[tuple[int, ...], ...] | None = None
    decoding: str = field(default="alone", kw_only=True)

    def __post_init__(self) -> None:
        signal_set_type(self.modulation)
        self._check_ring()
        self._check_objective()
        self._check_codes()
        self._check_labelling()

    @property
    def signal_set(self) -> type[SignalSet]:
        return signal_set_type(self.modulation, "binary" if self.ring is None else "ring")

    @property
    def is_labelled(self) -> bool:
        """Whether a codeword is one symbol, placed by a mapping."""
        return self.signal_set.structure == "table"

    def _check_ring(self) -> None:
        if self.ring is None:
            if self.generators is not None:
                raise InputError("`generators` need a ring; add `ring: M`", ("generators",))
            return
        check_ring(self.ring, self.problem.messages)
        self.signal_set.check_mapping(self.mapping or (), self.problem.messages)
        if self.generators is not None:
            check_generator_count(len(self.generators), self.problem)
        binary_only = {
            "code": bool(self.codes),
            "length": self.length not in (None, self.problem.messages),
            "objective": self.objective != "inter-set",
            "order": self.order != "priority",
        }
        for key, given in binary_only.items():
            if given:
                raise InputError(
                    f"`{key}` is for binary codes, and a code over a ring is given by `generators` "
                    f"or designed for its side information gain; remove `{key}` or `ring`",
                    (key,),
                )
        self.pinned_scheme()

    def _check_objective(self) -> None:
        check_choice("objective", self.objective, OBJECTIVES)
        check_choice("order", self.order, ORDERS)
        check_choice("decoding", self.decoding, DECODINGS)
        if self.order == "max-min" and self.objective != "rate":
            raise InputError(
                "`order: max-min` is for `objective: rate`; for distances, write "
                "`objective: max-min` and remove `order`",
                ("order",),
            )
        if self.decoding == "successive" and self.order != "max-min":
            raise InputError(
                "successive decoding is designed for one rate that all messages share; add "
                "`objective: rate` and `order: max-min`, or remove `decoding`",
                ("decoding",),
            )
        for place, receiver in enumerate(self.problem.receivers):
            if self.objective == "rate" and self.snr_db_of(receiver) is None:
                raise InputError(
                    f"the rate objective needs the Es/N0 of {receiver.name}; give it an `snr` in "
                    "dB, or the scenario one for all",
                    ("receivers", place),
                )
        if self.objective == "error-rate" and self.snr_db is None:
            raise InputError(
                "the error-rate objective needs an SNR; add `snr:` with Es/N0 in dB",
                ("objective",),
            )
        if self.snr_db is not None:
            check_number("snr_db", self.snr_db, *SNR_RANGE_DB)
        if (self.snr_db is not None or self.channel != ChannelModel()) and not self._uses_channel:
            raise InputError(
                "in a scenario, the SNR and channel serve only `objective: error-rate` or `rate`, "
                "or a plan; set that, or give them on the command line",
                ("snr",) if self.snr_db is not None else ("channel",),
            )

    @property
    def _uses_channel(self) -> bool:
        has_snrs = any(receiver.snr_db is not None for receiver in self.problem.receivers)
        return has_snrs or self.objective in CHANNEL_OBJECTIVES

    def snr_db_of(self, receiver: Receiver) -> float | None:
        """A receiver's Es/N0: its own `snr`, or else the scenario's, or else None."""
        return self.snr_db if receiver.snr_db is None else receiver.snr_db

    def _check_codes(self) -> None:
        if isinstance(self.length, str):
            check_choice("length", self.length, LENGTHS)
        elif self.length is not None and self.ring is None:
            check_integer("length", self.length, 1, self.problem.messages)
            self.signal_set.check_length(self.length, "length")
        for index, code in enumerate(self.codes):
            try:
                code.check(self.problem)
                self.signal_set.check_length(code.length)
            except InputError as error:
                place = ("codes", index) if len(self.codes) > 1 else error.place
                raise InputError(str(error), place) from None
            if self.length not in (None, code.length) and (
                len(self.codes) == 1 or isinstance(self.length, int)
            ):
                raise InputError(
                    f"`length: {self.length}` and a code of length {code.length} are both given; "
                    "remove one of them",
                    ("length",),
                )

    def _check_labelling(self) -> None:
        lengths = {code.length for code in self.codes}
        if isinstance(self.length, int):
            lengths.add(self.length)
        if isinstance(self.mapping, str):
            check_choice("mapping", self.mapping, MAPPINGS)
        if self.mapping is not None:
            for length in lengths or {max(1, (len(self.mapping) - 1).bit_length())}:
                self.signal_set.check_mapping(self.mapping, length)
        self.signal_set.check_rotation(self.rotation, min(lengths, default=1))

    def mapping_for(self, length: int) -> tuple[int, ...] | None:
        """The labels that the user fixed for a code of `length`, or None if they are open."""
        if not self.is_labelled:
            return ()
        if isinstance(self.mapping, str):
            return self.signal_set.named_mapping(self.mapping, length)
        return self.mapping

    def pinned_scheme(self) -> Scheme | None:
        """The scheme, if nothing is left to design."""
        if self.ring is not None and self.generators is not None:
            return Scheme(self.problem, RingCode(self.ring, self.generators), self.modulation)
        if len(self.codes) != 1 or isinstance(self.rotation, str):
            return None
        mapping = self.mapping_for(self.codes[0].length)
        if mapping is None:
            return None
        return Scheme(self.problem, self.codes[0], self.modulation, mapping, self.rotation)
