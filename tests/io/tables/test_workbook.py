import datetime
import io
import zipfile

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
    with pytest.raises(ValueError, match=r"line 4: .* not a finite number. Correct it"):
        read_columns(save((1, 0), data=[["x"], [1.5], [cell], [2.5]]))


def test_text_with_a_sign_does_not_mix_with_stored_numbers(save):
    assert read_columns(save(data=[["x"], ["5%"], ["7%"]])).values.tolist() == [[5], [7]]
    with pytest.raises(ValueError, match=r"line 3: '5%' .* line 2 holds a plain number"):
        read_columns(save(data=[["x"], [0.07], ["5%"]]))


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


def rewritten(path, *replacements):
    """The workbook with bytes replaced in each of its parts."""
    stream = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for pair in replacements:
                content = content.replace(*pair)
            new.writestr(name, content)
    stream.seek(0)
    return stream


def test_stored_numbers_are_compared_by_value(save):
    path = save(data=[["id", 2.5, 10], *[["a", x, 1] for x in (1.25, -99.9, 3)]])
    table = read_columns(path, ["2.50"], options=TableOptions(missing="-99.90"))
    assert (table.names, table.values.tolist(), table.skipped) == (("2.5",), [[1.25], [3]], 1)


@pytest.mark.parametrize("column", ["2016", "4"])
def test_years_under_titles_are_names(save, column):
    titles = [["Source", "Indicators"], ["Updated", datetime.date(2020, 1, 2)], []]
    rows = [["Land", 2014, 2015, 2016], ["A", None, 5, 1.5], ["B", 2, 1, 2.5], [], ["Notes: none"]]
    table = read_columns(save(data=titles + rows, about=[["Code", "Region"]]), [column])
    assert (table.names, table.values.tolist(), table.skipped) == (("2016",), [[1.5], [2.5]], 0)


def test_a_formula_that_was_never_calculated_is_not_a_zero(save):
    path = save(data=[["x", "y"], [0, "=A2*2"], ["=A2+1", "=A3*2"], [2.5, "=A4*2"]])
    table = read_columns(path, ["x"])
    assert table.values.tolist() == [[0], [2.5]]
    assert "1 formula with no saved result (first at line 3)" in table.notes[0]
    with pytest.raises(ValueError, match="never calculated"):
        read_columns(path, ["y"])
    calculated = rewritten(path, (b' fullCalcOnLoad="1"', b""))
    assert read_columns(calculated, ["y"]).values.tolist() == [[0], [0], [0]]
    assert read_columns(rewritten(path, (b"</f><v>0</v>", b"</f><v/>")), ["x"]).skipped == 1


def test_strict_open_xml(save):
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    strict = rewritten(
        save(data=[["x"], [1.5], ["=A2"]]),
        (old + b"spreadsheetml/2006/main", new + b"spreadsheetml/main"),
        (old + b"officeDocument/2006/relationships", new + b"officeDocument/relationships"),
    )
    assert read_columns(strict).values.tolist() == [[1.5]]


@pytest.mark.filterwarnings("error")
def test_tabs_are_counted_as_they_are_shown(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        for title in ("a", "hidden", "chart", "b", "c"):
            if title == "chart":
                chart = book.add_chart({"type": "line"})
                chart.add_series({"values": "=a!$A$2:$A$3"})
                book.add_chartsheet(title).set_chart(chart)
                continue
            sheet = book.add_worksheet(title)
            sheet.write_column(0, 0, [title, 1.5, 2.5])
            sheet.conditional_format("A2:A3", {"type": "data_bar", "data_bar_2010": True})
        book.get_worksheet_by_name("hidden").hide()
    assert read_columns(path, options=TableOptions(sheet=3)).names == ("b",)
    assert read_columns(path, options=TableOptions(sheet="hidden")).names == ("hidden",)
    with pytest.raises(ValueError, match="'chart' is a chart"):
        read_columns(path, options=TableOptions(sheet=2))


def test_empty_formatted_cells_do_not_count_but_a_far_filled_one_is_refused(save):
    path = save(data=[["x"], [1.5]])
    far = b'<row r="1048576"><c r="XFD1048576" s="0"%s</row></sheetData>'
    stated = (b'ref="A1:A2"', b'ref="A1:XFD1048576"')
    table = read_columns(rewritten(path, stated, (b"</sheetData>", far % b"/>")))
    assert (table.values.tolist(), table.skipped) == ([[1.5]], 0)
    with pytest.raises(ValueError, match="last filled cell of sheet 'data' is over the limit"):
        read_columns(rewritten(path, stated, (b"</sheetData>", far % b"><v>1</v></c>")))


def test_the_cells_of_an_array_formula_are_not_zeros_either(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["x", 0, 2.5])
        sheet.write_array_formula("A4:A5", "{=2*A2:A3}")
    table = read_columns(path)
    assert (table.values.tolist(), table.skipped) == ([[0], [2.5]], 2)
