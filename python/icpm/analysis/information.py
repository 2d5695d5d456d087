"""Mutual information between a scheme's messages and what a receiver hears.

Knowing some sums of messages confines the label to a coset of a subgroup. With C(V) the capacity
of the points that are left once V is known, the chain rule gives I(U; y | V) = C(V) − C(U, V).
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from icpm.analysis.set_information import Curve, information_curve
from icpm.coding.problem import Demand, Sum
from icpm.errors import InputError
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import MAX_TABLE_LABELS, Scheme


class Information:
    """Mutual information of one scheme on one channel, in bits a symbol. It remembers its work.

    Messages are uniform and independent, and the receiver knows the fading. A message is given
    as its number, and a sum of messages as a tuple: (2, 3) is x2 + x3, and (1, 2, 2) is x1 + 2·x2.

    Args:
        scheme: The code and its signal points, of which there may be up to 65,536.
        channel: The fading and antennas; AWGN by default.

    >>> information = Information(icpm.load_scenario("sudhakaran-2.1").scheme)
    >>> round(information.between([1], [2, 3], snr_db=5), 4)
    0.9602
    """

    def __init__(self, scheme: Scheme, channel: ChannelModel | None = None) -> None:
        if scheme.code.label_count > MAX_TABLE_LABELS:
            raise InputError(
                f"the code has {scheme.code.label_count} labels, and mutual information is "
                f"computed only up to {MAX_TABLE_LABELS}; use a shorter code or a smaller ring"
            )
        self.scheme = scheme
        self.channel = channel or ChannelModel()
        self._points = scheme.points_of(np.arange(scheme.code.label_count))
        self._by_known: dict[frozenset[Sum], Curve] = {}
        self._by_subgroup: dict[bytes, Curve] = {}

    def remaining(self, known: Iterable[int | Sum], snr_db: float) -> float:
        """I(all messages; y | `known`) at Es/N0 = `snr_db`."""
        sums = frozenset(each if isinstance(each, tuple) else (int(each),) for each in known)
        if sums not in self._by_known:
            labels = self.scheme.code.label_sets(sums)
            subgroup = np.sort(labels[0]).tobytes()
            if subgroup not in self._by_subgroup:
                self._by_subgroup[subgroup] = information_curve(self._points[labels], self.channel)
            self._by_known[sums] = self._by_subgroup[subgroup]
        return self._by_known[sums](snr_db) / self._points.shape[1]

    def between(
        self, wanted: Iterable[int | Sum], known: Iterable[int | Sum], snr_db: float
    ) -> float:
        """I(`wanted`; y | `known`), with all else left undecoded."""
        given = list(known)
        return max(self.remaining(given, snr_db) - self.remaining([*given, *wanted], snr_db), 0.0)

    def alone(self, demand: Demand, snr_db: float) -> float:
        """What a demand can carry if its receiver decodes no other message."""
        return self.between([demand.message], demand.receiver.knows, snr_db)
