"""The steps of planning: unicast, plain XOR, labelled symbols, and the shortest of the three."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from icpm.errors import InputError
from icpm.fec.nr.code import BLOCK_BITS
from icpm.planning.bounds import lower_bound
from icpm.planning.clock import Clock
from icpm.planning.codes import Codes
from icpm.planning.cutting import MAX_BLOCKS, by_priority, cut_phases
from icpm.planning.fitting import Draft, Fitter
from icpm.planning.labellings import GRAY_QAM
from icpm.planning.link import PlannedLink
from icpm.planning.losses import Losses
from icpm.planning.margins import least_snrs_db
from icpm.planning.phase import PlannedPhase
from icpm.planning.plan import MAX_PHASES, Plan
from icpm.planning.search.candidates import Candidate
from icpm.planning.search.generation import Search
from icpm.planning.search.program import Solution
from icpm.planning.streams import Group, Streams, group_files
from icpm.planning.workload import Workload
from icpm.transport.files.message_file import HASH_BYTES

# The shares of the time limit by which the search for plain XOR should end, and the whole must.
_XOR_SHARE, _SEARCH_SHARE = 0.3, 0.85
# With many files, the search leaves more for fitting the phases and writing the plan.
_FINISHING_S_PER_FILE, _LEAST_SEARCH_SHARE = 0.002, 0.6
# The program knows nothing of frames, so it is also solved without its phases shorter than these.
_SHORT_SYMBOLS = (3_000, 12_000, 40_000)
_PRUNING_TURNS = 4
_MAX_PRUNED_PHASES = 200
# Another labelling than Gray's may suit the codes a little better even for one receiver. That is no
# gain of index coding, so labelled symbols are used only if they save this much more.
_LEAST_SAVING = 0.01
_MAX_FADE_LOSS = 0.5


@dataclass(frozen=True)
class _Option:
    """A complete schedule."""

    streams: Streams
    drafts: list[Draft]

    @property
    def symbols(self) -> float:
        return sum(draft.symbols for draft in self.drafts)


class Planner:
    """Plans `workload` on `link`. Making one raises InputError if a receiver is too weak."""

    def __init__(self, workload: Workload, link: PlannedLink) -> None:
        self._workload, self._link = workload, link
        self._sizes = [size + HASH_BYTES for size in workload.sizes]
        self._codes, self._losses = Codes(link), Losses(link, workload.snrs_db)
        self._fitter = Fitter(link, self._codes, self._losses, max(workload.sizes))
        receivers = workload.problem.receivers
        self._lists = [each.wants for each in receivers], [each.knows for each in receivers]
        self._check_snrs()

    def _check_snrs(self) -> None:
        link, rates = self._link, self._codes.rates
        information = GRAY_QAM[0].information(self._losses.decoder_snrs_db)[:, 0, 0]
        least_db = link.least_snr_db + link.margin_db
        for index, receiver in enumerate(self._workload.problem.receivers):
            snr_db = self._workload.snrs_db[index]
            if snr_db < least_db:
                cause = f"frames are found only from {least_db:g} dB on"
            elif self._losses.lost[index] > _MAX_FADE_LOSS:
                cause = "most frames would be lost in fades"
            elif not rates[int(information[index] * (len(rates) - 1))]:
                cause = "no code has so low a rate"
            else:
                continue
            raise InputError(
                f"{receiver.name} at {snr_db:g} dB is too weak for any rate: with {link}, {cause}; "
                "leave it out, or raise its SNR by more power or a lower symbol rate"
            )

    def _search(self, groups: list[Group]) -> Search:
        streams = Streams(groups, self._workload.snrs_db.tolist())
        search = Search(streams, self._losses.decoder_snrs_db, self._codes.rates)
        if search.solution.total > MAX_PHASES * MAX_BLOCKS * BLOCK_BITS:
            raise _too_long()
        return search

    def _option(self, search: Search, solution: Solution) -> _Option:
        cuts = cut_phases(
            search.streams, solution, search.alone, self._sizes, self._codes.rates, BLOCK_BITS
        )
        return _Option(search.streams, self._fitter.draft(search.streams, cuts))

    def _best_option(self, search: Search, clock: Clock) -> _Option:
        """The search's schedule, or one without its shortest phases if framing favours that."""
        solution, banned = search.solution, set[Candidate]()
        best = self._option(search, solution)
        if len(solution.symbols) > _MAX_PRUNED_PHASES:
            return best
        for shortest in sorted(_SHORT_SYMBOLS * _PRUNING_TURNS):
            short = {each for each, symbols in solution.symbols.items() if symbols < shortest}
            if short := short - set(search.alone):
                banned |= short
                pruned = search.program.solve(clock.seconds_left, frozenset(banned))
                if pruned is None:
                    break
                solution = pruned
                best = min(best, self._option(search, solution), key=lambda each: each.symbols)
        return best

    def trial_symbols(self) -> float:
        """The airtime of sending each file once by itself: a quick way to compare links."""
        search = self._search(group_files(self._sizes, *self._lists))
        return self._option(search, search.solution).symbols

    def plan(self, kept_to: str | None, clock: Clock) -> Plan:
        """The shortest plan found, or that of the baseline `kept_to`."""
        receivers = self._workload.problem.receivers
        clock.report("unicast")
        singly = self._search(
            [
                Group(each.wants, sum(self._sizes[m - 1] for m in each.wants), 1 << index, 0)
                for index, each in enumerate(receivers)
            ]
        )
        unicast = self._option(singly, singly.solution)

        search = self._search(group_files(self._sizes, *self._lists))
        finishing_share = _FINISHING_S_PER_FILE * len(self._sizes) / max(clock.time_limit_s, 1e-9)
        searching = clock.until(min(_SEARCH_SHARE, max(1 - finishing_share, _LEAST_SEARCH_SHARE)))
        # A poor baseline would flatter the plan, so plain XOR has first call on the time.
        is_complete = search.improve(searching, True, None if kept_to else clock.until(_XOR_SHARE))
        xor = min(unicast, self._best_option(search, clock), key=lambda each: each.symbols)
        chosen = unicast if kept_to == "unicast" else xor
        if kept_to is None:
            least_saving = search.relabelling_gain() + _LEAST_SAVING
            is_complete &= search.improve(searching, False)
            labelled = self._best_option(search, clock)
            if labelled.symbols < xor.symbols * (1 - least_saving):
                chosen = labelled
        if len(chosen.drafts) > MAX_PHASES:
            raise _too_long()

        clock.report("fitting the phases to blocks")
        drafts = sorted(chosen.drafts, key=lambda d: by_priority(chosen.streams.audience_of(d.cut)))
        phases = tuple(self._fitter.phase(chosen.streams, draft) for draft in drafts)
        capacities = self._link.capacities(self._workload.snrs_db)
        closing = self._link.closing_symbols
        return Plan(
            **vars(self._workload),
            link=self._link,
            phases=phases,
            baselines={"unicast": unicast.symbols + closing, "xor": xor.symbols + closing},
            lower_bound=round(
                lower_bound(group_files(self._workload.sizes, *self._lists), capacities), 1
            ),
            margins_db=self._margins_db(drafts, phases),
            kept_to=kept_to,
            search_complete=is_complete,
        )

    def _margins_db(
        self, drafts: list[Draft], phases: tuple[PlannedPhase, ...]
    ) -> tuple[float, ...]:
        caches = [frozenset(each.knows) for each in self._workload.problem.receivers]
        needed_db = np.full(len(caches), -np.inf)
        for draft, phase in zip(drafts, phases, strict=True):
            least = least_snrs_db(phase, draft.candidate.labelling, self._codes, caches)
            for place, snr_db in least.items():
                needed_db[place - 1] = max(needed_db[place - 1], snr_db)
        spare_db = self._link.margin_db + self._losses.decoder_snrs_db - needed_db
        above_lock_db = self._workload.snrs_db - self._link.least_snr_db
        return tuple(np.minimum(spare_db, above_lock_db).round(2).tolist())


def _too_long() -> InputError:
    return InputError(
        f"the files would take more than the {MAX_PHASES} phases that a plan can have; "
        "plan fewer or smaller ones at a time"
    )
