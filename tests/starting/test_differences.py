"""This year's table beside last year's."""

import pandas as pd

from ahm.starting.differences import differences
from ahm.starting.preview import previews_of


def preview(file):
    (found,) = previews_of(file, {})
    found.take("Herd", "by")
    return found


def test_rows_are_matched_by_year_and_area_whatever_their_order_or_the_kind_of_file(tmp_path):
    old = 'Year,Herd,Count,Kill,Note\n2020,N,"2,530",40,\n2020,S,900,10,\n2021,N,"2,600",,\n2021,S,950,,\n2019,S,1,1,\n'
    (tmp_path / "old.csv").write_text(old, encoding="utf-8")
    rows = [
        [10, "S", 2020, 900],
        [12, "S", 2021, 950],
        [None, "S", 2022, 990],
        [40, "N", 2020, 2530],
        [None, "N", 2021, 2060],
    ]
    pd.DataFrame(rows, columns=["kill", "Herd", "Year", "Count"]).assign(Snow=3).to_excel(
        tmp_path / "new.xlsx", index=False
    )
    found = differences(preview(tmp_path / "old.csv"), preview(tmp_path / "new.xlsx"))
    assert [row.name for row in found.new] == ["row 4"]
    assert [(row.name, was) for row, was in found.changed] == [("row 3", {0: ""}), ("row 6", {3: "2,600"})]
    assert [row.cells for row in found.removed] == [["1", "S", "2019", "1", ""]]
    assert (found.new_columns, found.removed_columns) == (["Snow"], ["Note"])


def test_a_row_that_is_entered_twice_is_new():
    table = pd.DataFrame({"Year": [2020, 2021], "Count": [5, 6]})
    found = differences(preview(table), preview(pd.concat([table, table[1:]])))
    assert ([row.name for row in found.new], found.changed, found.removed) == (["row 4"], [], [])
