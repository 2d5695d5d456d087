"""How each kind of `Displayable` result is shown. A new kind is one more row of `_VIEWS`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from icpm.analysis.demand_rates import MutualInformation
from icpm.curves.result import Curves
from icpm.design.codes.minrank import Minrank
from icpm.design.result import Design
from icpm.errors import InputError, quote, require
from icpm.phy.scheme import Scheme
from icpm.planning.plan import Plan
from icpm.report import codeword_plots, curve_plot, design_plot, plan_plot
from icpm.report.curve_tables import curves_report
from icpm.report.design_report import design_report
from icpm.report.figures import OWN_FIGURE, add_fallback_fonts
from icpm.report.information_report import draw_information, information_table
from icpm.report.link_measurement import LinkMeasurement
from icpm.report.plan_report import plan_report
from icpm.report.problem_report import minrank_report, scenario_report, scheme_report
from icpm.report.table import Report
from icpm.scenario.model import Scenario


class _View(NamedTuple):
    """`report(result)` gives the Report, and `draw(result, axes)` fills the Axes."""

    report: Callable[[Any], Report]
    draw: Callable[[Any, Any], object]


_VIEWS: dict[type, _View] = {
    Curves: _View(
        lambda curves: curves_report(curves.sweep, curves.rows()),
        lambda curves, axes: curve_plot.add_curves(axes, curves.rows()),
    ),
    Design: _View(
        lambda design: design_report(design.specification, design),
        lambda design, axes: design_plot.draw(design.scheme, str(design.specification or ""), axes),
    ),
    LinkMeasurement: _View(
        LinkMeasurement.report, lambda found, axes: curve_plot.add_curves(axes, found.rows())
    ),
    Minrank: _View(minrank_report, lambda found, axes: codeword_plots.draw_code(found.code, axes)),
    MutualInformation: _View(lambda found: Report(information_table(found)), draw_information),
    Plan: _View(plan_report, plan_plot.draw),
    Scenario: _View(
        scenario_report,
        lambda scenario, axes: design_plot.draw(scenario.scheme, scenario.name, axes),
    ),
    Scheme: _View(scheme_report, lambda scheme, axes: design_plot.draw(scheme, "", axes)),
}


def _view(result: object) -> _View:
    return next(view for kind, view in _VIEWS.items() if isinstance(result, kind))


def report_of(result: object) -> Report:
    """The sentences and tables of a result."""
    return _view(result).report(result)


def plot(result: object, ax: Any = None) -> Any:
    """Draw a result in `ax`, or else in a new pyplot figure, and return the Figure."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "matplotlib", "a plot")
        ax = pyplot.figure(layout="constrained").add_subplot(gid=OWN_FIGURE)
    elif not hasattr(ax, "inset_axes"):
        raise InputError(f"`ax` is {quote(ax)}; give one Matplotlib Axes, or leave it out")
    figure = ax.figure.figure  # the whole figure, also of an Axes in a subfigure
    _view(result).draw(result, ax)
    if missing := add_fallback_fonts(figure):
        warnings.warn(f"no font here has {quote(missing)}; install one, such as Noto", stacklevel=3)
    return figure
