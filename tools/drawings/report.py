"""Takes the picture of a report, docs/images/report.png, from a synthetic day. Needs Chromium."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

from piezosense.data.wearer import Wearer
from piezosense.report.daily import ReportOptions, write_report
from tools.drawings.made_up_log import write_made_up_log

ROOT = Path(__file__).parents[2]


def main() -> None:
    from tools.rigs.browser import AVAILABLE, chromium, visit

    if not AVAILABLE:
        sys.exit("This needs the playwright package, and chromium on PATH.")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        log, shot = Path(folder, "synthetic-day.csv"), Path(folder, "shot.png")
        write_made_up_log(log, days=1, first_hour=6, last_hour=23)
        report = write_report(log, None, ReportOptions("UTC"), Wearer(70, 175))
        page = visit(browser, report.page).page
        charts = page.locator(".charts").bounding_box()
        down_to_charts = page.viewport_size | {
            "x": 0,
            "y": 0,
            "height": charts["y"] + charts["height"],
        }
        page.screenshot(path=shot, full_page=True, clip=down_to_charts)
        with Image.open(shot) as image:
            small = image.convert("RGB").quantize(
                256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
            )
        small.save(ROOT / "docs" / "images" / "report.png", optimize=True)


if __name__ == "__main__":
    main()
