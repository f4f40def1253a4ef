"""Tables laid out as statistical offices and observatories publish them, with made-up numbers."""

import io

import numpy as np
import pytest

from medde.io.tables import TableOptions, read_columns
from medde.io.tables.text import cutting

X = [1.5, 2.25, 7.75, 3.5, 4.25, 6.5]


def rows(template):
    return "".join(
        template.format(x=x, i=i, y=1990 + i, z=40 - x * x) + "\n" for i, x in enumerate(X)
    )


STATION = """\
Hilltop
Location 507800E 176700N, Lat 51.479 Lon -0.449, 25m amsl
Estimated values have a * after them, and missing ones are  ---.
   yyyy  mm   tmax    tmin      af    rain     sun
              degC    degC    days      mm   hours
   2019   1    1.5     3.3     ---    85.0     ---
   2019   2    ---     2.2       4    26.0    51.2
   2019   3   2.25*    3.8*      0*   14.0    60.1#
   2019   4   7.75     5.1       0    35.0    99.0#
   2019   5    3.5     6.9       0    57.0   120.5#  Change of site
   2019   6            7.0       0    12.0   130.5#  Provisional
   2019   7   4.25     8.1       0    48.0   140.0#  Provisional
   2019   8    6.5     8.8       0    50.5   111.1#  Provisional
Site closed
"""
COMMENTED = """\
# The monthly average is the mean of the days
#
#            decimal     monthly    de-season  #days  st.dev  unc. of
#             date       average     alized          of days  mon mean
""" + rows("{y}    3   {y}.2027   {x:9.2f}      314.43     -1    0.39    0.15")

# Each form: the text, the names by which the column is found, and what a note must mention.
FORMS = {
    "years after names": (
        '"Source","Indicators",\n\n"Updated","2020-01-01",\n\n"Land","Code","2014","2015","2016",\n'
        + rows('"Land {i}","L{i}","","{z}","{x}",'),
        ["2016", "5"],
        "line 5 was taken for the header",
    ),
    "years over whole numbers": (
        "Land,2010,2015,2020\n" + rows("L{i},{i}000,3{i},{x}"),
        ["2020", "4"],
        "line 1 was taken for the header",
    ),
    "years downwards": ("Land;2021;2019\n" + rows("L{i};{z};{x}"), ["2019", "3"], "line 1"),
    "one year": ("Land,Code,2016\n" + rows("A,L,{x}"), ["2016", "3"], "line 1"),
    "years over units": ("Land,2015,2016\n,kg,kg\n" + rows("A,{z},{x}"), ["2016", "3"], "1 to 2"),
    "two years over like numbers": (
        "Land,2019,2020\n" + rows("A,{y},{x}").replace("1991", "7").replace("1992", "8"),
        ["3"],
        "line 1 was taken for the header",
    ),
    "years alone": ("2014,2015,2016\n" + rows("{z},{i},{x}"), ["2016", "3"], "line 1"),
    "years as floats": ("Land,2014.0,2015.0,2016.0\n" + rows("A,{z},{i},{x}"), ["2016", "4"], "1"),
    "years with marks": ("Land,2014,2015,2016*\n" + rows("A,{z},{i},{x}"), ["2016", "4"], "line 1"),
    "years aligned": (
        "Land   2014   2015   2016\n" + rows("L{i}    {i}.125  {i:5}  {x:5}"),
        ["2016", "4"],
        "line 1",
    ),
    "years under merged cells": (
        "Land,Births,,Deaths,\n,2015,2016,2015,2016\n" + rows("L{i},{x},{z},{i},{z}"),
        ["Births", "2"],
        "taken for the header",
    ),
    "years in brackets": (
        "Land,Code,2015 [YR2015],2016 [YR2016]\n"
        + rows("A,L{i},..,{x}")
        + "B,M,1,..\n,,,\nData from database: Indicators,,,\nLast Updated: 01/02/2024,,,\n",
        ["2016", "2016 [YR2016]", "4"],
        "'..'",
    ),
    "wavelengths": (
        "sample,400.5,401,401.5,402,402.5\n" + rows("s,{z},{i},{z},{x},0.5"),
        ["402", "5"],
        "line 1",
    ),
    "maturities": ("Date,10,30\n" + rows("{y}-01-02,{z},{x}"), ["30", "3"], "line 1"),
    "months": ("Land,2020-01,2020-02\n" + rows("A,{z},{x}"), ["2020-02", "3"], None),
    "ages": ("Land,0-4,5-9\n" + rows("A,{z},{x}"), ["5-9", "3"], None),
    "quantiles": ("name,5%,95%\n" + rows("A,{z},{x}"), ["95%", "3"], None),
    "flags after values": (
        "unit,geo\\TIME_PERIOD\t2015 \t2016 \nN,AT\t: \t: c\nN,BE\t1 e\t1.5 p\nN,BG\t2 \t2.25 \n"
        "N,CH\t3 \t7.75 ep\nN,CY\t: \t3.5 \nN,CZ\t5 b\t4.25 \nN,DE\t6 \t6.5 b\n",
        ["2016", "3"],
        "footnote mark",
    ),
    "two lines of comments": (COMMENTED, ["average", "monthly average", "4"], "is column 4"),
    "one line of comments": (
        "#  year   sea level   error\n" + rows("   {y}      {x:6}     0.1"),
        ["sea level", "2"],
        "is column 2",
    ),
    "comment mark before an aligned header": (
        "#   t      x   id site\n" + rows("  {i} {x:6} {y}    1"),
        ["x", "2"],
        "is column 2",
    ),
    "comment above a rule": ("# t x\n#----\n#\n" + rows("{i} {x}"), ["x", "2"], "is column 2"),
    "introduced comment": ("# Columns: t x\n" + rows("{i} {x}"), ["x", "2"], "is column 2"),
    "percent comments": (
        "% Made in 2020 from 7 stations\n% Year, Anomaly, Unc.\n" + rows("{y} {x} 0.1"),
        ["anomaly", "2"],
        "is column 2",
    ),
    "comment in CSV": ("#x,t\n" + rows("{x},{z}"), ["x", "#x", "1"], "is column 1"),
    "commented units": (
        "#YY  MM WSPD  GST\n#yr  mo m/s   m/s\n" + rows("{y} 01 {x:4}  9.0"),
        ["WSPD", "3"],
        "lines 1 to 2",
    ),
    "weather station": (STATION, ["tmax", "3"], "'Change of site'"),
    "remarks on most rows": (
        "year tmax\n1988 1.5\n1989 2.25\n" + rows("{y} {x} Provisional").split("\n", 2)[2],
        ["tmax", "2"],
        "4 trailing remarks",
    ),
    "remark in CSV": (
        "id,x\n" + rows("a,{x}").replace("6.5", "6.5,provisional"),
        ["x", "2"],
        "line 7",
    ),
    "units in CSV": ("time,depth,temp\nUTC,m,degC\n" + rows("t,{i},{x}"), ["temp"], "lines 1 to 2"),
    "field widths": (
        "# Gauge 7\nagency\tsite\tflow\n5s\t15s\t14n\n" + rows("USGS\t{y}\t{x}"),
        ["flow"],
        "lines 2 to 3",
    ),
    "range of years first": (
        " 1990 1995\n" + rows(" {y} {x:6} {i:4} {i:4} {i:4} {i:4}"),
        ["2"],
        "starts at line 2",
    ),
    "repeated header": (
        "Land,2014,2015,2016\n"
        + rows("A,{z},{i},{x}").replace("7.75\n", "7.75\nLand,2014,2015,2016\n"),
        ["2016", "4"],
        "1 repeated header",
    ),
    "comments among rows": (
        "t x\n" + rows("{i} {x}").replace("7.75\n", "7.75\n# 9 99\n#8 88\n"),
        ["x", "2"],
        "2 comments",
    ),
    "footnotes": (
        "year,x\n" + rows("{y},{x}") + '\n"Source: survey, 2020"\n1 Provisional\n',
        ["x", "2"],
        "from line 9",
    ),
    "percent": ("id,x\n" + rows("a,{x}%"), ["x", "2"], "are in %"),
    "dollars": ("id,x\n" + rows("a,$ {x}"), ["x", "2"], "are in $"),
    "euros": (("id;x\n" + rows("a;{x}\u00a0€")).replace(".", ","), ["x", "2"], "are in €"),
    "a unit": ("id,x\n" + rows("a,{x} km/h"), ["x", "2"], "are in km/h"),
}
CASES = [(form, name) for form, (_, names, _) in FORMS.items() for name in names]


def read(text, *columns, **options):
    return read_columns(io.BytesIO(text.encode()), columns, options=TableOptions(**options))


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize(("form", "name"), CASES)
def test_the_column_asked_for_is_read_and_each_guess_is_told(form, name, in_bulk, monkeypatch):
    if in_bulk:
        monkeypatch.setattr(cutting, "_BULK_BYTES", 0)
        monkeypatch.setattr(cutting, "_BLOCK_BYTES", 1)
    text, _, told = FORMS[form]
    table = read(text, name)
    assert table.values[:, 0].tolist() == X
    assert told in " ".join(table.notes) if told else table.notes == ()


@pytest.mark.parametrize(
    "text",
    [
        "a,1.5,2000\nb,2.5,3500\nc,3.5,1200\nd,4.5,1999\n",
        "a,1.5,2.5,3.5\nb,2.5,1,7\nc,3.5,9,2\nd,4.5,4,4\n",
        "id,x,from,to\na,1.5,1990,1991\nb,2.5,5,6\nc,3.5,7,9\nd,4.5,1,1\n",
        "control,1.5\nT1,2.5\nT2,3.5\nT3,4.5\n",
    ],
)
def test_a_first_row_of_data_is_not_taken_for_names(text):
    assert read(text, "2").values[:, 0].tolist() == [1.5, 2.5, 3.5, 4.5]


def test_a_word_of_a_longer_name_is_not_a_column():
    text = "#  sea level   error\n#       (mm)    (mm)\n" + rows("      {x:6}     1.5     7")
    with pytest.raises(ValueError, match="no column 'level'"):
        read(text, "level")


def test_a_comment_does_not_decide_the_delimiter():
    text = "# From a paper of 1987\n  0.0 24.0  88.0 A\n  8.0 14.5  86.5 A\n  0.0  8.0  85.0 B\n"
    assert read(text, "2").values[:, 0].tolist() == [24, 14.5, 8]


def test_rents_that_look_like_years_stay_data_under_a_header():
    assert read("flat,a,b,c\nx,1900,2000,2100\ny,900,950,990\n", "2").values.size == 2


def test_a_stated_header_line_is_still_matched_by_position():
    assert read(COMMENTED, "average", header_line=4).values[:, 0].tolist() == X


def test_amounts_of_money():
    text = 'x\n$950\n"$1,050"\n-$20\n$-30\n"($1,200)"\n$(5)\n'
    assert read(text).values[:, 0].tolist() == [950, 1050, -20, -30, -1200, -5]
    assert read('id,x\na,"$1,051"\nb,"$2,999"\n').values[:, 0].tolist() == [1051, 2999]


def test_a_column_of_percentages_does_not_hide_the_only_plain_one():
    assert read("x,share\n1.5,3%\n2.5,4%\n").names == ("x",)


def test_a_code_for_missing_values_is_pointed_out_and_compared_by_value():
    text = "x\n-99.90\n" + rows("{x}")
    (note,) = read(text).notes
    assert "--missing=-99.9." in note
    assert read(text, missing=["-99.9"]).values[:, 0].tolist() == X
    assert read("x\n99\n" + rows("{i}0").replace("50", "90")).notes == ()


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_one_long_row_is_one_variable(delimiter):
    x = np.random.default_rng(0).normal(size=4000)
    table = read(delimiter.join(map(repr, x.tolist())))
    np.testing.assert_array_equal(table.values[:, 0], x)
    assert "one row" in table.notes[0]


def test_a_wide_table_lists_the_names_nearest_to_a_wrong_one():
    text = ",".join(f"item{i}" for i in range(30)) + ",height_cm\n" + "1.5," * 30 + "2\n"
    with pytest.raises(ValueError, match="31 'height_cm', among others"):
        read(text, "height")


def test_what_lies_beyond_the_first_rows():
    preamble = "# A long licence\n" * 600 + "t x sun\n"
    table = read(preamble + "1 1.5 ---\n" * 600 + "2 12.5 7.5# Provisional\n", "sun")
    assert (table.values.tolist(), table.skipped) == ([[7.5]], 600)


def test_names_that_cannot_be_placed_are_not_taken_in_order():
    text = "#             monthly-average of the-far   mean\n" + rows("{y}  3  {x:9}  0.1")
    with pytest.raises(ValueError, match="no column 'mean'"):
        read(text, "mean")
    coloured = COMMENTED.replace("#  ", "\x1b[1m#  ").replace("mean\n", "mean\x1b[0m\n")
    assert read(coloured, "average").values[:, 0].tolist() == X


@pytest.mark.parametrize(
    ("first", "is_noted"), [("532,405,633", True), ("2,1,5", True), ("0.7,0.4,0.2", False)]
)
def test_a_first_row_unlike_the_others_is_noted(first, is_noted):
    rows = [f"{0.11 + i / 5:.2f},0.{i + 1},0.{9 - i}" for i in range(8)]
    notes = read_columns(io.BytesIO("\n".join([first, *rows]).encode()), ["1"]).notes
    assert any("If it holds names, pass --header-line 1" in note for note in notes) == is_noted
