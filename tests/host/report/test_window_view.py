from piezosense.report.window_view import window_table
from piezosense.tasks import Window


def test_a_run_adds_up_shares_and_keeps_the_last_of_a_total():
    table = window_table(
        [
            Window("a.csv", 0, 5, "walking", {"new_steps": 8, "steps": 8, "share": 0.5}),
            Window("a.csv", 5, 10, "walking", {"new_steps": 9, "steps": 17, "share": 1.0}),
        ]
    )
    assert {str(column.header): [*map(str, column.cells)] for column in table.columns} == {
        "label": ["walking"],
        "from (s)": ["0.0"],
        "to (s)": ["10.0"],
        "windows": ["2"],
        "steps": ["17"],
        "steps so far": ["17"],
        "share": ["0.75"],
    }
