"""The docs' links, flags and names exist. tests/hil/test_manual.py runs their commands."""

import functools
import importlib.util
import pkgutil
import re
from pathlib import Path

import pytest

from piezosense import __version__
from piezosense.registry import member_names
from tests.command_line import run_command
from tools.figures import measure
from tools.tables import marked_tables, not_as_written

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
BESIDE_THE_CODE = ("host/*.md", "firmware/*.md", "tools/*/*.md")
PAGES = [*(page for at in ("*.md", *BESIDE_THE_CODE) for page in sorted(ROOT.glob(at))), *MANUAL]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@functools.cache
def flags_of(command):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COLUMNS", "300")
        return set(re.findall(r"--[\w-]+", run_command(command, "--help").succeeded().stdout))


def test_the_api_page_gives_a_function_for_every_command():
    text = text_of(ROOT / "docs/api.md")
    rows = re.findall(r"^\| `([\w-]+)` \| `piezosense", text, re.MULTILINE)
    assert sorted(rows) == member_names("piezosense.cli.commands")
    for name in re.findall(r"`(piezosense\.[\w.]+)`", text):
        assert pkgutil.resolve_name(name), name


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


@each_page
def test_commands_have_the_flags_that_are_shown(page):
    typed = r"(?:^\s*(?:\$ )?|`)piezosense ([a-z][\w-]*)([^`\n|#]*)"
    commands = member_names("piezosense.cli.commands")
    for command, rest in re.findall(typed, text_of(page), re.MULTILINE):
        if flags := set(re.findall(r"--[\w-]+", rest)):
            assert command in commands
            assert flags <= flags_of(command), f"{command}{rest}"


@each_page
def test_every_flag_that_is_named_belongs_to_a_command(page):
    known = set().union(*map(flags_of, member_names("piezosense.cli.commands")))
    tools = "".join(map(text_of, (ROOT / "tools").rglob("*.py")))
    known |= set(re.findall(r'"(--[\w-]+)"', tools))
    assert set(re.findall(r"`(--[a-z][\w-]*)", text_of(page))) <= known


@each_page
def test_the_tools_and_tests_that_are_named_exist(page):
    text = text_of(page)
    for module in re.findall(r"python -m (tools\.[\w.]*\w)", text):
        assert importlib.util.find_spec(module), module
    for path in re.findall(r"(?<![\w/])(?:tools|tests)/[\w/]+(?:\.py|\.txt)?", text):
        assert (ROOT / path).exists(), path


def test_the_readmes_figures_stand_in_the_benchmarks():
    table = text_of(ROOT / "README.md").partition("## Headline figures")[2].partition("##")[0]
    figures = set(re.findall(r"\d+\.\d+%?", table))
    assert figures
    assert figures <= set(re.findall(r"\d+\.\d+%?", text_of(ROOT / "docs/benchmarks.md")))


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (.*)", text_of(ROOT / "CHANGELOG.md"), re.MULTILINE)[1] == __version__


def test_every_picture_is_shown():
    shown = re.findall(r"images/([\w.-]+)\)", "".join(map(text_of, PAGES)))
    assert set(shown) == {picture.name for picture in (ROOT / "docs/images").iterdir()}


def test_the_readme_lists_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", text_of(ROOT / "README.md")))
    assert linked == {page.name for page in MANUAL}


def test_each_table_of_the_benchmarks_is_as_its_script_wrote_it():
    text = text_of(ROOT / "docs/benchmarks.md")
    assert not not_as_written(text), "run: python -m tools.figures NAME"
    tables = marked_tables(text)
    assert sum(table.count("\n") for table in tables.values()) == text.count("\n|")
    for name in tables:
        # Read and not imported, as some scripts need an extra.
        folder, script, function = name.split(".")
        assert f"\ndef {function}(" in text_of(ROOT / "tools" / folder / f"{script}.py"), name


@pytest.mark.parametrize("name", ["low_power.pulse_costs", "fitness.still_capacitor"])
def test_the_quick_tables_are_still_true(name):
    written = marked_tables(text_of(ROOT / "docs/benchmarks.md"))[f"evaluations.{name}"]
    assert measure(f"evaluations.{name}") == written
