"""Bring text in any encoding to UTF-8 with line feeds."""

import codecs
import re
from collections.abc import Sequence

from medde.io.tables.notation import fold

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Digits are the same in all of these, so a wrong choice garbles names, never values.
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258)),
    *("cp874", "cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850", "cp866"),
)
_HEAD_BYTES = 2**16  # enough to hold the header
_TERMINAL_COLOUR = re.compile(rb"\x1b\[[0-9;]*m")  # in a program's saved output
_DOS_END_OF_FILE = b"\x1a"


def to_utf8(data: bytes, encoding: str | None, names: Sequence[str]) -> tuple[bytes, str | None]:
    """The text as UTF-8, and the original code page if that had to be guessed.

    The guess favours a code page under which the column `names` appear in the text.
    """
    assumed = None
    if encoding := encoding or _evident_encoding(data):
        text = _transcode(data, encoding)
    elif data.isascii() or _decodes(data, "utf-8"):
        text = data
    elif _is_mostly_utf8(data):
        text = data.decode(errors="replace").encode()  # a damaged number stays a non-number
    else:
        assumed = _likeliest_code_page(data, names)
        text = _transcode(data, assumed)
    text = _with_line_feeds(text.removeprefix(codecs.BOM_UTF8).removesuffix(_DOS_END_OF_FILE))
    if b"\x1b" in text:
        text = _TERMINAL_COLOUR.sub(b"", text)
    if (position := text.find(b"\0")) >= 0:
        line = text.count(b"\n", 0, position) + 1
        raise ValueError(
            f"line {line} holds a zero byte, so this is not a text table. "
            "Save it as CSV or xlsx, or pass --encoding."
        )
    return text, assumed


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16: digits and line ends put a zero in every other byte.
    head = data[:_HEAD_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with a few bad bytes. Other encodings seldom look so by chance."""
    head = data[:_HEAD_BYTES].decode(errors="replace")
    stray = head.count("\ufffd")
    return sum(not character.isascii() for character in head) - stray > stray


def _likeliest_code_page(data: bytes, names: Sequence[str]) -> str:
    def names_found(page: str) -> int:
        head = fold(data[:_HEAD_BYTES].decode(page, errors="replace"))
        return sum(fold(name) in head for name in names)

    ranked = sorted(_CODE_PAGES, key=names_found, reverse=True)
    return next(page for page in ranked if _decodes(data, page))  # cp850 decodes anything


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, errors="replace")
        line = len(re.findall(r"\r\n?|\n", before)) + 1
        raise ValueError(
            f"line {line} is not valid {encoding}. Pass the file's encoding with --encoding."
        ) from None


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r" in text:
        # CR CR LF is what Python's csv module writes on Windows without newline="".
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text if text.endswith(b"\n") else text + b"\n"
