import datetime

import pytest
import xlsxwriter

from medde.io.tables import TableOptions, read_columns, source


@pytest.fixture
def save(tmp_path):
    """Write sheets with another library than the one that reads them."""

    def write(corner=(0, 0), **sheets):
        path = tmp_path / "book.dat"
        with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for i, row in enumerate(rows):
                    for j, cell in enumerate(row):
                        place = (corner[0] + i, corner[1] + j)
                        if isinstance(cell, tuple):  # a formula and its result
                            sheet.write_formula(*place, cell[0], None, cell[1])
                        else:
                            sheet.write(*place, cell)
        return path

    return write


@pytest.mark.parametrize("corner", [(0, 0), (2, 1)])
def test_a_table_is_found_under_a_title_anywhere_on_the_sheet(save, corner):
    rows = [["Trial 7"], [], ["id", " Mass "], ["a", 1.234], [], ["b"], ["c", -1e-300], ["d", 7]]
    table = read_columns(save(corner, data=rows))
    assert (table.names, table.skipped) == (("Mass",), 1)
    assert table.values[:, 0].tolist() == [1.234, -1e-300, 7]


def test_text_and_formulas_mix_with_stored_numbers(save):
    rows = [["x"], [1.234], ["2,5"], [("=1/4", 0.25)], [("=NA()", "#N/A")]]
    table = read_columns(save(data=rows))
    assert (table.values[:, 0].tolist(), table.skipped) == ([1.234, 2.5, 0.25], 1)


@pytest.mark.parametrize("cell", [("=1/0", "#DIV/0!"), True, datetime.date(2020, 1, 2), "oops"])
def test_a_non_number_is_an_error_with_its_row(save, cell):
    with pytest.raises(ValueError, match=r"line 4: .* not a finite number"):
        read_columns(save((1, 0), data=[["x"], [1.5], [cell], [2.5]]))


def test_the_sheet_is_chosen_by_content_name_or_number(save):
    path = save(notes=[["Read me"]], first=[["x"], [1.5]], second=[["y"], [2.5]])
    assert read_columns(path, ["y"]).values.tolist() == [[2.5]]
    assert read_columns(path, options=TableOptions(sheet="FIRST")).names == ("x",)
    assert read_columns(path, options=TableOptions(sheet=3)).names == ("y",)
    with pytest.raises(ValueError, match=r"'first', 'second'\. Choose with --sheet"):
        read_columns(path)
    with pytest.raises(ValueError, match="no sheet 'third'"):
        read_columns(path, options=TableOptions(sheet="third"))


def test_a_row_of_totals_is_not_taken_for_an_observation(save):
    path = save(data=[["id", "x"], ["a", 1], ["b", 2], ["Total", ("=SUM(B2:B3)", 3)]])
    with pytest.raises(ValueError, match="--last-line 3"):
        read_columns(path)
    assert read_columns(path, options=TableOptions(last_line=3)).values.tolist() == [[1], [2]]


def test_the_limit_applies_to_the_unpacked_size(save, monkeypatch):
    path = save(data=[["x"], [1.5]])
    monkeypatch.setattr(source, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(ValueError, match="unpacked workbook is over the limit"):
        read_columns(path)
