"""Takes the pictures of `view`, from synthetic wearers and a virtual board. Needs Chromium.

docs/images gets the wide ones. With --narrow FOLDER, a phone's go there.
"""

import argparse
import contextlib
import sys
import tempfile
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

from PIL import Image

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.connect.capture import CaptureOptions
from piezosense.connect.link import LinkOptions
from piezosense.data.recording import Span
from piezosense.data.writer import append_recordings
from piezosense.learning.model import Model
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer, write_synthetic_dataset
from piezosense.viewer import LiveOptions, open_viewer
from piezosense.virtual.bench_signal import obedient_wearer
from piezosense.virtual.serial_board import SerialBoard
from piezosense.virtual.serial_machine import Bench

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def make_dataset(folder: Path) -> Model:
    """A data set in which somebody pressed a key late, and a model from before that."""
    labels = ("still", "walking", "running")
    dataset = write_synthetic_dataset(folder, people=3, trials=1, labels=labels, harvester="beam")
    model, wearer = tasks.train(dataset), SyntheticWearer.from_seed(2)
    done = wearer.perform([("still", 15), ("walking", 35), ("running", 30), ("walking", 20)])
    late = (Span(0, 15, "still"), Span(15, 68, "walking"), Span(68, 80, "running"))
    recording = replace(done.recording, labels=(*late, Span(80, 100, "walkign")))
    append_recordings(
        folder, [(wearer.entry("wearer-2/park.csv"), add_harvester(recording, "beam"))]
    )
    return model


def photograph(page: Any, name: str, narrow: Path | None) -> None:
    for folder, width in ((IMAGES, 1200), (narrow, 390)):
        if folder:
            page.set_viewport_size({"width": width, "height": 600})
            page.wait_for_timeout(1000)
            with Image.open(BytesIO(page.screenshot(full_page=True))) as image:
                small = image.convert("RGB").quantize(
                    256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
                )
            small.save(folder / name, optimize=True)


def main() -> None:
    from tools.rigs.browser import AVAILABLE, chromium, visit

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--narrow", type=Path, metavar="FOLDER")
    narrow = parser.parse_args().narrow
    if not AVAILABLE:
        sys.exit("This needs the playwright package, and chromium on PATH.")
    walk = obedient_wearer().rows(6600, 12_900)
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        chromium() as browser,
        SerialBoard(load_board("pico-w"), walk, Bench(speed=2)) as board,
    ):
        model = make_dataset(Path("synthetic-walks"))
        live = LiveOptions(LinkOptions(board.address), capture=CaptureOptions(200, "biased-cap"))
        with open_viewer("synthetic-walks", model, live=live) as address:
            page = visit(browser, address).page
            page.click("#record-labels >> text=walking")
            page.wait_for_selector("text=Recording walking: 0:12")
            photograph(page, "viewer-live.png", narrow)
            page.click("#show-takes")
            page.click("#disagreements >> text=running")
            page.click("#zoom-whole")
            photograph(page, "viewer.png", narrow)


if __name__ == "__main__":
    main()
