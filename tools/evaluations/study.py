"""The study of motionsense through the beam."""

import tempfile
from functools import cache
from pathlib import Path

from piezosense.learning.float_classifiers import CLASSIFIERS
from piezosense.report.study import write_study
from piezosense.study import Study, StudyOptions
from tools.evaluations.public_sets import public_set
from tools.tables import Rows

_PICTURE = Path(__file__).parents[2] / "docs" / "images" / "study.png"


@cache
def _study() -> Study:
    """It also draws the guide's picture, which shows the same figures."""
    dataset = public_set("motionsense", "beam")
    with tempfile.TemporaryDirectory() as folder:
        report = write_study(dataset.root, Path(folder, "study"), StudyOptions(profile="sensortag"))
        _draw_page(report.page)
    return report.study


def _draw_page(page: Path) -> None:
    from tools.rigs.browser import chromium, visit

    with chromium() as browser:
        shown = visit(browser, page, width=1000).page
        table = shown.locator("#classifiers .card").first.bounding_box()
        down_to_table = {"x": 0, "y": 0, "width": 1000, "height": table["y"] + table["height"] + 10}
        shown.screenshot(path=_PICTURE, full_page=True, clip=down_to_table)


def classifiers() -> Rows:
    grid: dict[str, list[float]] = {}
    for experiment, score in _study().results(_study().plan.classifiers):
        grid.setdefault(experiment.design.feature_title, []).append(score.balanced_accuracy)
    yield "Features", *CLASSIFIERS, "network"
    yield from ([name, *row, ""][: len(CLASSIFIERS) + 2] for name, row in grid.items())


def splits_and_rates() -> Rows:
    study = _study()
    splits, curves = study.series(study.plan.splits), study.rate_curves
    yield "Design", "By person", "Shuffled", "Limit", "Critical rate", "RMS error"
    for title, line in splits.items():
        curve = curves.get(title)
        fit = (curve.limit, f"{curve.critical_hz:.1f} Hz", curve.rms_error) if curve else [""] * 3
        yield title, *(score.balanced_accuracy for _, score in line), *fit


def front() -> Rows:
    costs = "µW", "Operations a second", "Nodes", "Weights"
    yield "Design", "Rate", "Window", "Balanced accuracy", *costs
    for each in _study().front:
        design = each.design
        title = f"{design.feature_title}, {'small ' * bool(design.max_nodes)}{design.classifier}"
        yield (
            f"**{title}**" if design == _study().recommended.design else title,
            f"{design.sample_rate_hz:g} Hz",
            f"{design.window_s:g} s",
            *(each.balanced_accuracy, round(each.power_uw), round(each.turns_per_s)),
            *(each.nodes, each.weights),
        )
