"""Draws how each tutorial's piezo is mounted, from the side. Lengths are about millimetres."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from piezosense.report.colours import INK
from piezosense.report.plots import plot_file

_BRASS, _CERAMIC, _LEAD = "#c9a53f", "#ecebe4", "#6a51a3"
_DISC_MM = 35


def draw_mount(name: str, path: Path) -> None:
    with plot_file(path, 7.5, 2.9) as figure:
        axes = figure.subplots()
        axes.set(xlim=(-22, 82), ylim=(-7, 29), aspect="equal")
        axes.set_axis_off()
        {"wristband": _in_a_box, "insole": _under_a_heel}[name](axes)


def _block(axes: Axes, x: float, y: float, width: float, height: float, colour: str) -> None:
    axes.add_patch(Rectangle((x, y), width, height, facecolor=colour, edgecolor=INK, lw=0.7))


def _name(axes: Axes, text: str, at: tuple[float, float], of: tuple[float, float]) -> None:
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkB": 0}
    axes.annotate(text, of, at, ha="center", va="center", arrowprops=line)


def _disc(axes: Axes, x: float, y: float) -> None:
    _block(axes, x, y, _DISC_MM, 0.7, _BRASS)
    _block(axes, x + 6, y + 0.7, _DISC_MM - 13, 0.7, _CERAMIC)


def _in_a_box(axes: Axes) -> None:
    _block(axes, 0, 0, 60, 20, "#f6f5f1")
    _block(axes, 0, 0, 13, 6, "#a9794b")
    _disc(axes, 8, 6)
    _block(axes, 37, 6.7, 13, 6.5, "#aeb4bb")
    _block(axes, 37, 0, 13, 5, "#9db7d5")
    _block(axes, 37, 14.2, 13, 5.8, "#9db7d5")
    axes.plot((16, 14, 6, -5), (7.4, 9, 6.6, 6.6), color=_LEAD, linewidth=2)
    _name(axes, "leads", (-12, 12), (-3, 6.6))
    _name(axes, "ledge, with 5 mm of the rim glued to it", (8, -5), (9, 3))
    _name(axes, "ceramic", (24, 14), (24, 7.2))
    _name(axes, "nut", (70, 10), (47, 10))
    _name(axes, "foam, 1 mm away", (73, 17), (47, 17))
    _name(axes, "foam, 1 mm away", (73, 2.5), (47, 2.5))
    axes.text(30, 24, "↑ towards your elbow", ha="center")


def _under_a_heel(axes: Axes) -> None:
    _block(axes, -10, 4, 80, 4, "#9db7d5")
    _block(axes, 36, 6, 34, 2, "white")
    _disc(axes, 0, 8)
    _block(axes, -10, 9.6, 80, 4, "#9db7d5")
    axes.plot((26, 35, 39, 77), (9.3, 9.2, 7, 7), color=_LEAD, linewidth=2)
    _name(axes, "two stiff insoles", (-8, -3), (-8, 6))
    _name(axes, "disc, with the ceramic up", (20, -3), (20, 8.3))
    _name(axes, "cable, in a groove towards the arch", (60, -3), (56, 7))
    axes.text(17.5, 17, "↓ the middle of your heel", ha="center")
