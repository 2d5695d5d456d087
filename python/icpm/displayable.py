"""Gives a result a table in a notebook and a plot, while its own layer knows nothing of either.

`icpm.report.views` says how each kind of result is shown. It lies above the results' layers, so
it is found by name when something is first shown, as pandas finds its plotting backend.
"""

from __future__ import annotations

import importlib
from typing import Any


class Displayable:
    """A result for which `icpm.report.views` has a report and a plot."""

    def report(self) -> Any:
        """The result's sentences and tables, which `print` and a notebook can both show.

        >>> print(icpm.minrank("(1|2),(2|1)").report())
        minrank 1, proven; no linear code is shorter
          y1 = x1+x2
        """
        return _views().report_of(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the result with Matplotlib.

        Args:
            ax: The Axes to draw in. By default a new pyplot figure is made.

        Returns:
            The Figure.

        >>> figure = icpm.error_curves("sudhakaran-2.1", "0:12:2", exact=True).plot()
        >>> figure.savefig("curves.svg")
        """
        return _views().plot(self, ax)

    def _repr_html_(self) -> str:
        return str(self.report()._repr_html_())


def _views() -> Any:
    return importlib.import_module("icpm.report.views")
