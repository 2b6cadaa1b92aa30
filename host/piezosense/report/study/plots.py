"""The plots of a study's page."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

from piezosense.report.colours import INK, PALETTE
from piezosense.report.page import inline_plot
from piezosense.report.plots import new_figure, plot_style
from piezosense.study import Study
from piezosense.study.design import Experiment, Score
from piezosense.study.plan import Experiments
from piezosense.study.recommendation import Candidate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE_IN = (4.6, 3.1)


def study_plots(study: Study) -> dict[str, Markup]:
    """Each plot as part of a page."""
    drawings: dict[str, Callable[[Axes, Study], None]] = {
        "rates": _draw_rates,
        "windows": _draw_windows,
        "training": _draw_training,
        "people": _draw_people,
        "power": _draw_power,
    }
    if study.recommended.design.options.on_board:
        drawings["work"] = _draw_work
    with plot_style():
        return {name: _plot(draw, study) for name, draw in drawings.items()}


def _plot(draw: Callable[["Axes", Study], None], study: Study) -> Markup:
    figure = new_figure(*_SIZE_IN)
    axes = figure.add_subplot()
    draw(axes, study)
    axes.grid(axis="y")
    axes.set_ylabel("balanced accuracy")
    low, high = axes.get_ylim()
    high = min(high, 1.008)
    axes.set_ylim(max(min(low, high - 0.1), -0.02), high)
    figure.legend(loc="outside upper left", ncols=2, fontsize=8.5)
    return inline_plot(figure)


def _colour(study: Study, title: str) -> str:
    """A design has the same colour in every plot."""
    designs = [each.design for each in study.plan.rates + study.plan.candidates]
    titles = list(dict.fromkeys(design.title for design in designs))
    return PALETTE[titles.index(title) % len(PALETTE)]


def _draw_lines(
    axes: "Axes",
    study: Study,
    comparison: Experiments,
    place: Callable[[Experiment, Score], float],
) -> list[float]:
    places: list[float] = []
    for title, line in study.series(comparison).items():
        fitted = comparison is study.plan.rates and title in study.rate_curves
        xs, ys = [place(*pair) for pair in line], [score.balanced_accuracy for _, score in line]
        axes.plot(xs, ys, "o" if fitted else "o-", ms=4.5, color=_colour(study, title), label=title)
        places += xs
    return sorted(set(places))


def _log_axis(axes: "Axes", label: str, ticks: list[float] | None = None) -> None:
    from matplotlib.ticker import FixedLocator, LogLocator, NullLocator

    axes.set_xscale("log")
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(FixedLocator(ticks) if ticks else LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:,g}")


def _draw_rates(axes: "Axes", study: Study) -> None:
    rates_hz = _draw_lines(axes, study, study.plan.rates, lambda x, _: x.design.sample_rate_hz)
    for title, curve in study.rate_curves.items():
        between_hz, colour = np.geomspace(curve.low_hz, curve.high_hz), _colour(study, title)
        axes.plot(between_hz, curve.accuracy(between_hz), color=colour, lw=1.2)
        if not curve.extrapolated:
            axes.axvline(curve.critical_hz, color=colour, lw=1, ls=":")
    _log_axis(axes, "sampling rate, Hz", rates_hz)


def _draw_windows(axes: "Axes", study: Study) -> None:
    axes.set_xticks(_draw_lines(axes, study, study.plan.windows, lambda x, _: x.design.window_s))
    axes.set_xlabel("window, s")


def _draw_training(axes: "Axes", study: Study) -> None:
    _draw_lines(axes, study, study.plan.training, lambda _, score: score.training_s / 60)
    _log_axis(axes, "minutes of training data")


def _draw_people(axes: "Axes", study: Study) -> None:
    from matplotlib.ticker import MaxNLocator

    for experiment, score in study.results(study.plan.people):
        title, shares = experiment.design.title, sorted(score.by_person.values())
        places = np.arange(len(shares)) + 1
        axes.plot(places, shares, "o-", ms=3.5, lw=1, color=_colour(study, title), label=title)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("people, from each design's worst to its best")


def _draw_front(axes: "Axes", study: Study, cost: Callable[[Candidate], float]) -> None:
    on_board = study.recommended.design.options.on_board
    groups: dict[str, list[Candidate]] = {}
    for each in study.candidates:
        groups.setdefault(each.design.title if on_board else "designs", []).append(each)
    for title, group in groups.items():
        colour = _colour(study, title) if on_board else PALETTE[0]
        accuracies = [each.balanced_accuracy for each in group]
        axes.plot(list(map(cost, group)), accuracies, "o", ms=4.5, color=colour, label=title)
    ordered = sorted(study.candidates, key=cost)
    best = np.maximum.accumulate([each.balanced_accuracy for each in ordered])
    axes.step(list(map(cost, ordered)), best, where="post", color=INK, lw=0.8, zorder=1)
    chosen = cost(study.recommended), study.recommended.balanced_accuracy
    axes.plot(*chosen, "o", ms=11, mfc="none", color=INK, label="recommended")
    axes.margins(0.08)


def _draw_power(axes: "Axes", study: Study) -> None:
    _draw_front(axes, study, lambda each: each.power_uw)
    axes.set_xlabel("modelled power, µW")


def _draw_work(axes: "Axes", study: Study) -> None:
    _draw_front(axes, study, lambda each: each.turns_per_s / 1000)
    axes.set_xlabel("work on the board, thousands of operations a second")
