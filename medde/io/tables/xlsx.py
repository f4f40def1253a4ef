"""Read what calamine omits from an xlsx sheet: its errors, uncalculated formulas and size."""

import posixpath
import re
import zipfile
from xml.etree import ElementTree

from medde.io.tables.notation import UNCALCULATED
from medde.io.tables.source import refuse_if_too_large

_BYTES_PER_CELL = 32  # calamine holds the whole rectangle around the filled cells
_TAG = rb"(?:\w+:)?"
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_DIMENSION = re.compile(rb'dimension ref="[^":]*:([A-Z]+)([0-9]+)"')
_CELL = rb' r="([A-Z]+)([0-9]+)"[^>/]*'
_FILLED_CELL = re.compile(_CELL + rb"><" + _TAG + rb"(?:v|f|is)\b")
_FORMULA = rb"\s*<" + _TAG + rb"f\b[^>]*(?:/>|>[^<]*</" + _TAG + rb"f>)"
_VALUE = rb"\s*<" + _TAG + rb"v>([^<]*)<"
_ERROR_CELL = re.compile(_CELL + rb' t="e"[^>/]*>(?:' + _FORMULA + rb")?" + _VALUE)
_ARRAY_FORMULA = re.compile(rb'f t="array" ref="([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)"')
_ZERO_CELL = re.compile(_CELL + rb"(?<!t=.s.)><" + _TAG + rb"v>0<")
_FORMULA_CELL = re.compile(rb"(" + _CELL + rb")>" + _FORMULA + rb"(?:" + _VALUE + rb")?")


class Parts:
    """The XML inside an xlsx workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        book = archive.read("xl/workbook.xml")
        # A program that cannot evaluate formulas, such as XlsxWriter, stores 0 and sets this flag.
        self._zeros_are_stand_ins = bool(_RECALCULATE.search(book))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self._paths = {
            sheet.get("name"): posixpath.join("/xl", targets[value]).lstrip("/")
            for sheet in ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in targets
        }

    def special_cells(self, title: str) -> dict[tuple[int, int], str]:
        """The text of errors and uncalculated formulas, by row and column from 0.

        A sheet too large to hold in memory is refused.
        """
        xml = self._archive.read(posixpath.normpath(self._paths[title]))
        _refuse_if_too_wide(xml, title)
        cells = {}
        if re.search(rb"[<:]f[ >/]", xml):
            for tag, letters, digits, value in _FORMULA_CELL.findall(xml):
                is_empty = not value and b't="str"' not in tag
                if is_empty or (value == b"0" and self._zeros_are_stand_ins):
                    cells[_place(letters, digits)] = UNCALCULATED
        if self._zeros_are_stand_ins and (spans := _ARRAY_FORMULA.findall(xml)):
            # An array formula is stored in its first cell. The others hold only its results.
            corners = [(_place(a, b), _place(c, d)) for a, b, c, d in spans]
            for i, j in (_place(*cell) for cell in _ZERO_CELL.findall(xml)):
                if any(top <= i <= bottom and a <= j <= b for (top, a), (bottom, b) in corners):
                    cells[i, j] = UNCALCULATED
        if b' t="e"' in xml:
            for letters, digits, value in _ERROR_CELL.findall(xml):
                cells[_place(letters, digits)] = value.decode()
        return cells


def _refuse_if_too_wide(xml: bytes, title: str) -> None:
    stated = _DIMENSION.search(xml[:4096])
    if stated and _area([(stated[1], stated[2])]) < len(xml):
        return
    size = _area(_FILLED_CELL.findall(xml)) * _BYTES_PER_CELL
    refuse_if_too_large(size, f"the range from A1 to the last filled cell of sheet {title!r}")


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    last_column = max({letters for letters, _ in cells}, key=lambda a: (len(a), a), default=b"A")
    return (_place(last_column, b"1")[1] + 1) * (int(cells[-1][1]) if cells else 0)


def _place(letters: bytes, digits: bytes) -> tuple[int, int]:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(digits) - 1, column - 1
