"""Options that override what the table reader detects."""

from dataclasses import dataclass

from medde.arguments import as_count

ONE_COLUMN = ""
SPACE = " "  # any run of blanks
WIDE_SPACE = "  "  # a tab or at least two spaces, so that cells may hold single ones
ALIGNED = (SPACE, WIDE_SPACE)

_DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": SPACE,
    "spaces": WIDE_SPACE,
    "none": ONE_COLUMN,
}
_DECIMAL_NAMES = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class TableOptions:
    """Overrides of the detected format. Each field matches the command-line flag of that name.

    Attributes
    ----------
    encoding
        Any text encoding that Python knows, such as "cp1251".
    delimiter
        A character, or "comma", "semicolon", "tab", "space" (any run of blanks), "spaces" (two or
        more) or "none" (one column).
    decimal
        "." or ",", also spelled "point" and "comma".
    header_line
        The line of the columns' names. Lines count from 1.
    no_header
        The columns have no names.
    data_line, last_line
        The first and the last line of data.
    sheet
        A workbook's sheet, by name or by number from 1, or the name of a file in a zip archive.
    missing
        Further spellings of a missing value, such as "-" or "-999".

    Examples
    --------
    >>> TableOptions(delimiter="semicolon", decimal="comma").delimiter
    ';'
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    no_header: bool = False
    data_line: int | None = None
    last_line: int | None = None
    sheet: str | int | None = None
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _as_delimiter(self.delimiter))
        if self.decimal is not None:
            object.__setattr__(self, "decimal", _as_decimal(self.decimal))
        missing = [self.missing] if isinstance(self.missing, str) else self.missing
        object.__setattr__(self, "missing", tuple(text.strip() for text in missing))
        self._check_lines()

    def _check_lines(self) -> None:
        for name in ("header_line", "data_line", "last_line"):
            if getattr(self, name) is not None:
                as_count(getattr(self, name), "--" + name.replace("_", "-"))
        if self.no_header and self.header_line:
            raise ValueError("--no-header and --header-line contradict each other. Pass one.")
        if self.header_line and self.data_line and self.data_line <= self.header_line:
            raise ValueError("--data-line must come after --header-line.")

    @property
    def leading_lines(self) -> int:
        """The line at which the options put the data, or else the header. 0 if neither is set."""
        return self.data_line or self.header_line or 0


def _check_encoding(name: str) -> None:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f"--encoding {name} is unknown. Try utf-8, utf-16 or cp1252.") from None


def _as_delimiter(text: str) -> str:
    delimiter = _DELIMITER_NAMES.get(text.lower(), text)
    is_sign = len(delimiter) == 1 and delimiter.isascii() and not delimiter.isalnum()
    if delimiter in _DELIMITER_NAMES.values() or (is_sign and delimiter not in '"\r\n\0'):
        return delimiter
    raise ValueError(
        "--delimiter must be a punctuation mark, or comma, semicolon, tab, space, spaces or none, "
        f"not {text!r}."
    )


def _as_decimal(text: str) -> str:
    mark = _DECIMAL_NAMES.get(text.lower(), text)
    if mark not in _DECIMAL_NAMES.values():
        raise ValueError(f"--decimal must be point or comma, not {text!r}.")
    return mark
