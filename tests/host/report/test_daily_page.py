import pytest

from tests.host.report.logs import silence, stretch, write_log
from tools.rigs.browser import AVAILABLE, chromium, visit

pytestmark = pytest.mark.skipif(not AVAILABLE, reason="needs playwright, and chromium on PATH")
MARKUP = '<img src="x.png"></style>{{ 7*7 }}"><script>console.log(1)</script>' + "w" * 80
CUT_TABLES = """[...document.querySelectorAll('.scroll, td')]
    .filter(each => each.scrollWidth > each.clientWidth + 1).length"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def page_file(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    log = write_log(
        folder,
        stretch("2026-03-02T20:00Z", 1200, "stairs_down", 5, new_harvested_uj=250),
        silence("2026-03-02T20:20Z", 3 * 3600 + 1800),
        stretch("2026-03-02T23:50Z", 1200, "still"),
        stretch("2026-03-03T09:00Z", 60, MARKUP, None, node="<b>n2</b>"),
    )
    cli("report", log, "--time-zone", "UTC", "--weight", 60, "--out", folder).succeeded()
    return folder / "report.html"


@pytest.fixture(scope="module")
def weeks_file(cli, tmp_path_factory):
    """Ten days. On the nth, n minutes of walking are heard, and n more are fetched."""
    folder, parts = tmp_path_factory.mktemp("weeks"), []
    for n in range(1, 11):
        day, energy = f"2026-03-{n + 1:02}", {"new_harvested_uj": 250}
        parts += [
            stretch(f"{day}T09:00Z", 60 * n, "walking", 5, **energy),
            stretch(f"{day}T09:15Z", 60 * n, "walking", 5, source="fetched", **energy),
            stretch(f"{day}T09:30Z", 60, "other", source="fetched", uncertain_time=True),
        ]
    flags = "--time-zone", "UTC", "--weight", 60, "--out", folder
    cli("report", write_log(folder, *parts), *flags).succeeded()
    return folder / "report.html"


@pytest.mark.parametrize("width", [1280, 340])
def test_the_page_fits_and_needs_nothing_else(browser, page_file, width):
    seen = visit(browser, page_file, width)
    assert seen.problems == []
    assert seen.requests == [page_file.as_uri()]
    assert seen.page.evaluate("document.documentElement.scrollWidth") <= width
    assert seen.page.evaluate(CUT_TABLES) == 0


@pytest.mark.parametrize("width", [1280, 910, 340])
def test_weeks_have_trends_and_show_one_day_at_a_time(browser, weeks_file, width):
    page = visit(browser, weeks_file, width).page
    assert page.evaluate(CUT_TABLES) == 0
    steps = page.locator(".tiles .card", has_text="Steps a day").locator("dd").all_inner_texts()
    assert steps == ["1,320", "13,200 in all"]
    assert page.locator(".moving .legend span").all_inner_texts() == ["walking", "other"]
    assert page.locator(".sources").first.locator("span").all_inner_texts() == [
        "heard live: 55 min", "fetched later: 55 min", "uncertain time: 10 min", "lost: 215 h",
    ]  # fmt: skip
    assert page.locator(".weeks [data-heading=Steps]").all_inner_texts() == ["960", "2,160"]
    shown = page.locator("section:visible h2")
    assert [text[:18] for text in shown.all_inner_texts()] == ["Wednesday 11 March"]
    page.get_by_role("link", name="Tue 3 Mar").click()
    page.get_by_role("link", name="Day after").click()
    assert [text[:17] for text in shown.all_inner_texts()] == ["Wednesday 4 March"]
    assert page.locator("section:visible .activities tbody th").all_inner_texts() == [
        "walking", "other", "unknown",
    ]  # fmt: skip


def test_the_totals_are_the_logs(browser, page_file):
    page = visit(browser, page_file).page
    monday = page.locator("section", has_text="Monday 2 March 2026")
    # 480 windows of 5 steps and 250 µJ; 20 minutes at 3.5 METs and 10 at 1.3.
    tiles = ["2,400", "83 kcal", "120 mJ", "3 h 30 min", "12%"]
    assert monday.locator(".tiles .value").all_inner_texts() == tiles
    stairs = (
        monday.locator(".activities tr", has_text="stairs_down").locator("td").all_inner_texts()[1:]
    )
    assert stairs == ["20 min", "8%", "2,400", "120", "70", "120 mJ", "100 µW", "100 µJ"]
    bars = monday.locator(".steps .bar").evaluate_all("bars => bars.map(bar => bar.title)")
    assert bars[:2] == ["20:00: 2,400 steps", "21:00: nothing received"]


def test_silence_is_drawn_as_unknown_where_it_happened(browser, page_file):
    monday = visit(browser, page_file).page.locator("section", has_text="Monday 2 March 2026")
    shape, lane = (monday.locator(f".lane.unknown {part}") for part in ("path", "svg"))
    columns = int(lane.get_attribute("viewBox").split()[2])
    filled = "(path, x) => path.isPointInFill(new DOMPoint(x, 10))"
    # The axis runs from 20:00 to 24:00.
    points = [columns * minute / 240 for minute in (10, 30, 220, 235)]
    assert [shape.evaluate(filled, x) for x in points] == [False, True, True, False]


def test_labels_and_names_stay_text(browser, page_file):
    page = visit(browser, page_file).page
    assert page.locator("img, script, b").count() == 0
    assert MARKUP in page.locator(".activities th").all_text_contents()


def test_only_time_between_the_first_row_and_the_last_is_hatched(browser, weeks_file):
    page = visit(browser, weeks_file).page
    lane, hatch = (page.locator(f"section:visible .lane.source{part}") for part in ("", " span"))
    assert lane.evaluate("lane => getComputedStyle(lane).backgroundImage") == "none"
    # The last day's axis runs to 10:00, and its log to 09:31.
    share = hatch.bounding_box()["width"] / lane.bounding_box()["width"]
    assert share == pytest.approx(571 / 600, abs=0.002)


def test_a_phone_has_a_link_to_the_days_on_its_first_screen(browser, weeks_file):
    page = visit(browser, weeks_file, 340).page
    link = page.get_by_role("link", name="List of days")
    assert link.bounding_box()["y"] < 400
    link.click()
    assert 0 <= page.get_by_role("link", name="Mon 2 Mar").bounding_box()["y"] < 400


def test_print_has_folded_tables_or_the_chosen_day_alone(browser, weeks_file):
    page = visit(browser, weeks_file, 680).page
    page.get_by_text("Daily means by week").click()
    assert not page.locator(".weeks").is_visible()
    page.emulate_media(media="print")
    assert page.locator(".weeks thead").is_visible()
    assert page.evaluate(CUT_TABLES) == 0
    page.get_by_role("link", name="Tue 3 Mar").click()
    assert [text[:15] for text in page.locator("h2:visible").all_inner_texts()] == [
        "Tuesday 3 March"
    ]
