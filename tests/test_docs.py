"""The docs' examples run, and their links, commands, flags and names exist."""

import functools
import pkgutil
import re
from pathlib import Path

import pytest

from piezosense.registry import member_names
from tests.command_line import run_command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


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


def test_the_api_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", text_of(ROOT / "docs/api.md"), re.DOTALL)
    exec("\n".join(blocks), {})
    assert (tmp_path / "log-report.html").is_file()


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


def test_the_readme_lists_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", text_of(ROOT / "README.md")))
    assert linked == {page.name for page in PAGES[1:]}
