"""The page of `view` in Chromium, against a virtual board."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest

from piezosense import tasks
from piezosense.connect.capture import CaptureOptions
from piezosense.data.dataset import Entry, open_dataset
from piezosense.data.recording import Recording, Span
from piezosense.data.writer import append_recordings
from piezosense.errors import PiezosenseWarning
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer, write_synthetic_dataset
from piezosense.viewer import LiveOptions, open_viewer
from piezosense.viewer.live import LiveBoard
from tests import bench
from tools.rigs.browser import AVAILABLE, chromium, visit
from tools.rigs.real_micropython import needs_micropython

pytestmark = [
    needs_micropython,
    pytest.mark.skipif(not AVAILABLE, reason="needs playwright, and chromium on PATH"),
]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    size = {"people": 2, "trials": 1, "duration_s": 20, "labels": ("still", "walking", "running")}
    folder = tmp_path_factory.mktemp("training")
    return tasks.train(write_synthetic_dataset(folder, harvester="beam", **size))


@contextmanager
def page_of(browser, *arguments, width=1160, **options):
    """At its end, the page must have logged nothing and asked no other server for anything."""
    with open_viewer(*arguments, **options) as address:
        seen = visit(browser, address, width)
        seen.page.set_default_timeout(60_000)
        yield seen.page
        assert seen.page.evaluate("document.documentElement.scrollWidth") <= width
        seen.page.close()
    assert seen.problems == []
    assert [url for url in seen.requests if not url.startswith(address)] == []


def worn(schedule):
    return add_harvester(SyntheticWearer.from_seed(0).perform(schedule).recording, "beam")


def drag(page, area, start, end):
    """From one share of the plotted time to another."""
    page.locator(area).scroll_into_view_if_needed()
    box = page.locator(area).bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], y, steps=3)
    page.mouse.up()


def wait_for_text(page, area, pattern):
    page.locator(area).filter(has_text=re.compile(pattern)).first.wait_for()


def labels_in(folder):
    dataset = open_dataset(folder)
    return dataset.load(dataset.entries[0]).labels


def test_watch_record_fix_a_label_undo_and_train(cli, browser, model, tmp_path):
    out = tmp_path / "takes"
    with bench.serial_board(signal=worn([("walking", 120)]), speed=8) as board:
        live = LiveOptions(bench.link_to(board), entry={"subject": "me"})
        with page_of(browser, out, model, live=live) as page:
            wait_for_text(page, "#tile-activity", "walking")
            wait_for_text(page, "#tile-steps", r"Steps\d\d")
            wait_for_text(page, "#tile-clipping", "none")
            assert page.locator("#spectrum .js-line").count() == 1
            line = page.get_attribute("#scope .js-line", "d")
            bench.wait_for(lambda: page.get_attribute("#scope .js-line", "d") != line, "scrolling")
            assert list(tmp_path.iterdir()) == []

            page.click("#record-labels >> text=running")
            wait_for_text(page, "#recording", r"running: (0:[3-5]|[1-9])")
            page.click("#stop")
            wait_for_text(page, "#recording", "Saved me-running-1.csv")
            original, (whole,) = (out / "me-running-1.csv").read_bytes(), labels_in(out)

            page.click("#show-takes")
            wait_for_text(page, "#disagreements", "running looks like walking")
            for label in ("still", "walking"):
                drag(page, "#marks", 0.5, 1.005)
                page.click(f"#edit-labels >> text={label}")
                wait_for_text(page, "#label-band", label)
                assert [span.label for span in labels_in(out)] == ["running", label]
                assert labels_in(out)[1].start_s == pytest.approx(whole.end_s / 2, rel=0.01)
                if label == "still":
                    page.click("#undo")
                    wait_for_text(page, "#label-band", "^running$")
                    assert labels_in(out) == (whole,)
    assert (out / "me-running-1.csv").read_bytes() == original
    trained = cli("train", out, "--out", tmp_path / "fixed.model").succeeded()
    assert "labels: running, walking" in trained.stdout


def test_faults_show_on_a_phone_and_a_lost_board_costs_no_take(browser, tmp_path):
    angle = 2 * np.pi * np.arange(2000) / 200
    volts = {"ac_v": 2.2 * np.sin(2 * angle) + 0.4 * np.sin(60 * angle), "cap_v": np.full(2000, 3)}
    out = tmp_path / "takes"
    with bench.serial_board(signal=Recording.from_channels(volts, 200), speed=4) as board:
        live = LiveOptions(bench.link_to(board), capture=CaptureOptions(200, "biased-cap"))
        with page_of(browser, out, live=live, width=390) as page:
            wait_for_text(page, "#tile-clipping", r"\d%")
            wait_for_text(page, "#tile-hum", "mVat 60 Hz")
            wait_for_text(page, "#tile-capacitor", "3.00 V")
            wait_for_text(page, "#scope", "ADC's limit")
            page.fill("#record-new input", MARKUP)
            page.press("#record-new input", "Enter")
            wait_for_text(page, "#recording", r"\(1\)>: \d:(0[2-9]|[1-5])")
            page.evaluate(
                "() => { window.realFetch = fetch; window.fetch = () => Promise.reject(); }"
            )
            page.locator("#no-answer").wait_for()
            wait_for_text(page, "#recording", "Waiting")
            page.evaluate("() => { window.fetch = window.realFetch; }")
            wait_for_text(page, "#recording", "Recording")
            page.click("#show-takes")
            assert (
                page.locator("#under-way").is_visible() and page.locator("#no-answer").is_hidden()
            )
            board.power_cycle()
            page.locator("#lost").wait_for()
            wait_for_text(page, "#show-takes", r"\(1\)")
            assert labels_in(out)[0].label == MARKUP and labels_in(out)[0].end_s > 1
            page.click("#connect")
            page.locator("#lost").wait_for(state="hidden")


def test_zoom_to_a_sample_merge_trim_and_leave_out(browser, model, tmp_path):
    walk = worn([("walking", 40), ("running", 20)])
    late = replace(walk, labels=(Span(0, 30, MARKUP), Span(30, 60, "walking")))
    items = [(Entry("a.csv", MARKUP), late), (Entry("<b>.csv", "p2"), worn([("still", 12)]))]
    append_recordings(tmp_path, items)
    with page_of(browser, tmp_path, model) as page:
        wait_for_text(page, "#opinion-note", "Longest first")
        worst = page.locator("#disagreements button > span:nth-child(2)").all_inner_texts()
        assert worst[:2] == [f"{MARKUP} looks like walking", "walking looks like running"]
        assert page.locator("#minutes tbody tr").first.inner_text().split("\t") == [
            *(MARKUP, "0.5", "–", "0.5")
        ]
        assert page.locator("img, #list b").count() == 0

        page.hover("#signal")
        page.mouse.wheel(0, -3000)
        page.wait_for_selector("#signal .point")
        assert 6 <= page.locator("#signal .point").count() <= 9
        page.hover("#signal", position={"x": 300, "y": 100})
        wait_for_text(page, "#signal .hovertext", r"^1\.\d+ V$")
        page.click("#zoom-whole")

        page.select_option("#rename select", MARKUP)
        page.fill("#rename input", "walking")
        page.click("#rename button")
        wait_for_text(page, "#label-band", "^walking$")
        page.fill("#from", "5")
        page.fill("#to", "35")
        page.click("#keep")
        wait_for_text(page, "#opinion-note", "Nowhere")
        page.click("#list >> text=<b>.csv")
        page.click("#leave-out")
        wait_for_text(page, "#saved", "left out")
    assert [entry.file for entry in open_dataset(tmp_path).entries] == ["a.edited.csv"]
    assert labels_in(tmp_path) == (Span(5, pytest.approx(35), "walking"),)


def test_each_tab_sees_the_others_edits_and_undoes_only_its_own(browser, tmp_path):
    fingers = {f"{name}.ac_v": np.sin(np.arange(200) / n) for n, name in enumerate("abc", 1)}
    append_recordings(tmp_path, [(Entry("a.csv"), Recording.from_channels(fingers, 10))])
    with page_of(browser, tmp_path) as first:
        second = visit(browser, first.url, 1160).page
        for page, start, end, label in ((first, "0", "5", "still"), (second, "5", "20", "running")):
            page.fill("#from", start)
            page.fill("#to", end)
            page.click(f"#edit-labels >> text={label}")
            wait_for_text(page, "#label-band", label)
        wait_for_text(first, "#label-band", "stillrunning")
        first.reload()
        first.click("#undo")
        wait_for_text(first, "#said", "Undone: label as still in a.csv")
        wait_for_text(second, "#label-band", "^running$")
        first.click("#redo")
        wait_for_text(second, "#label-band", "stillrunning")
        assert first.locator("#signal .js-line").count() == 3
        second.close()


@pytest.mark.parametrize("ending", ["SIGHUP", "SIGKILL"])
def test_a_take_outlasts_a_closed_terminal_and_a_kill(tmp_path, ending):
    out, unsaved = tmp_path / "takes", tmp_path / "takes.unsaved"
    with bench.serial_board(speed=10) as board:
        flags = ["--out", out, "--port", board.address, "--no-browser", "--json"]
        with subprocess.Popen(
            [sys.executable, "-m", "piezosense", "view", *flags], stdout=subprocess.PIPE
        ) as view:
            try:
                address = json.loads(view.stdout.readline())["url"]
                headers = {"Content-Type": "application/json"}
                ask = Request(f"{address}api/board/record", b'{"label": "walking"}', headers)
                build_opener(ProxyHandler({})).open(ask).close()
                bench.wait_for(lambda: sum(f.stat().st_size for f in unsaved.iterdir()) > 2000)
            finally:
                view.send_signal(getattr(signal, ending))
    if ending == "SIGKILL":
        with pytest.warns(PiezosenseWarning, match="Recovered walking-1.csv"), open_viewer(out):
            pass
    assert labels_in(out)[0].label == "walking" and not unsaved.exists()


def test_a_take_under_way_is_saved_when_the_program_stops(tmp_path):
    with (
        bench.serial_board("feather-nrf52840", speed=10) as board,
        LiveBoard(tmp_path, LiveOptions(bench.link_to(board)), None) as live,
    ):
        live.record("walking")
        bench.wait_for(lambda: live.show(1)["take"]["seconds"] > 2)
    dataset = open_dataset(tmp_path)
    assert dataset.load(dataset.entries[0]).channel("ac_v").max() == pytest.approx(0.5, abs=0.01)
