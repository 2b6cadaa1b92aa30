"""The one command that writes the benchmarks' tables."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tools.figures import main
from tools.tables import markdown_table, marked_tables, not_as_written, with_table

COSTS, HARVESTS = "evaluations.low_power.pulse_costs", "evaluations.low_power.harvests"
OLD = "| old |\n|---|\n| 1 |\n"
PAGE = f"Before.\n\n<!-- {COSTS} -->\n{OLD}\nBetween.\n\n<!-- {HARVESTS} -->\n{OLD}\nAfter.\n"


@pytest.fixture
def page(tmp_path, monkeypatch):
    # So that what the command sets is undone.
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    (tmp_path / "page.md").write_text(PAGE, encoding="utf-8")
    return tmp_path / "page.md"


def test_figures_are_set_to_the_right_and_words_to_the_left():
    rows = [("one pulse", 0.5, "3 ms"), ("2 pulses a day", 1 / 3, "")]
    assert markdown_table(("A", "B", "C"), rows) == (
        "| A | B | C |\n|---|---:|---:|\n"
        "| one pulse | 0.500 | 3 ms |\n| 2 pulses a day | 0.333 |  |\n"
    )


@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\n")), min_size=1))
def test_a_table_is_read_back_as_it_was_written_and_an_edit_shows(cells):
    table = markdown_table(["Cell"], ([cell] for cell in cells))
    written = with_table(PAGE, COSTS, table)
    assert marked_tables(written) == {COSTS: table, HARVESTS: OLD}
    assert not_as_written(written) == [HARVESTS]
    assert not_as_written(written.replace("| Cell |", "| Call |", 1)) == [COSTS, HARVESTS]


def test_a_table_that_fails_keeps_its_figures_and_the_others_are_written(page, monkeypatch, capfd):
    monkeypatch.delenv("PIEZOSENSE_DATA", raising=False)
    with pytest.raises(SystemExit, match=HARVESTS):
        main(["low_power", "--page", str(page)])
    text = page.read_text(encoding="utf-8")
    assert "Set PIEZOSENSE_DATA" in capfd.readouterr().err
    # Eight pulses, and a reference on either side of each.
    assert "| references, 8 pulses | 17 |" in marked_tables(text)[COSTS]
    assert text.startswith("Before.\n\n") and text.endswith(PAGE[PAGE.index("\nBetween") :])


def test_a_name_is_a_whole_part_of_a_tables(page, capsys):
    main(["harvests", "--list", "--page", str(page)])
    assert capsys.readouterr().out == f"{HARVESTS}\n"
    with pytest.raises(SystemExit):
        main(["harvest", "--page", str(page)])
    assert "No table is named harvest" in capsys.readouterr().err
