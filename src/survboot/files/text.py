"""Delimited text, however it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice

from survboot._extras import optional
from survboot.files.blocks import split_block
from survboot.files.sheet import (
    MAX_LINES_ABOVE_HEADER,
    Body,
    Lines,
    Sheet,
    find_columns,
    may_hold_totals,
    no_header,
)

DELIMITERS = ",", ";", "\t", "|", " "
CELLS_AT_ONCE = 3000  # few enough to be freed before the garbage collector looks at them
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_END = "\0end"  # a line of our own after the last; only an unclosed quote can swallow it
_NUMBER = re.compile(r"\s*<?\d+(?:[.,]\d*)?\+?\s*")
_IDENTIFIER = re.compile(
    r"(^|[\W_])(n|nr|no|num|x|i)\W*$|id|index|row|obs|case|subj|pat|number", re.I
)


class _QuoteError(ValueError):
    def __init__(self, number: int) -> None:
        super().__init__(f"row {number}: a quote is not closed; check its quotes")


def _texts(content: bytes, encoding: str | None) -> Iterator[tuple[str, str | None]]:
    """Readings of the bytes, each with its code page if that is a guess; the likeliest first."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and content[:4000].count(0) > len(content[:4000]) / 10:
        marked = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        yield content.decode(encoding or marked or "utf-8").replace("\0", ""), None
        return
    except LookupError as error:
        raise ValueError(f"--encoding {encoding!r} is not known; try one like cp1252") from error
    except UnicodeError as error:
        if encoding or marked:
            raise ValueError(
                f"the file is not {encoding or marked} text; save it as CSV"
            ) from error
    damaged = content.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", damaged)) > 2 * damaged.count("\ufffd"):
        yield damaged, "utf-8 with stray bytes"
    western = content.decode("cp1252", "backslashreplace"), "cp1252"
    if not re.search(rb"[\x80-\xff]{3}", content):  # accents stand alone; other scripts do not
        yield western
    for match in optional("charset_normalizer", "files").from_bytes(content):
        yield str(match), match.encoding
    yield western
    for name in "mac_roman", "cp850", "cp1250", "cp1251":  # too alike for detection in little text
        yield content.decode(name, "backslashreplace"), name


class _Table:
    """A text under one guess at its delimiter. It is read by block where it is tidy."""

    def __init__(self, text: str, delimiter: str, quoted: bool) -> None:
        self._text, self._delimiter, self._quoted = text, delimiter, quoted
        self._position = self._skipped = 0  # the first character not yet read; lines read by block
        self._given = 0  # lines that the row reader has been given
        self._reader = csv.reader(
            chain.from_iterable(self._pieces()),
            delimiter=delimiter,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        )
        self.above: list[list[str]] = []  # the lines that were tried as the header

    def _block(self, size: int) -> str:
        stop = self._text.find("\n", self._position + size) + 1 or len(self._text)
        return self._text[self._position : stop]

    def _pieces(self) -> Iterator[Iterator[str]]:
        while block := self._block(2**15):
            self._position += len(block)
            self._given += block.count("\n")
            yield io.StringIO(block)
        yield iter([_END])

    def _read_blocks(self, body: Body, width: int, places: list[int]) -> None:
        """For as long as the text is tidy."""
        size = 2**15
        while self._quoted and self._delimiter != " " and (block := self._block(size)):
            columns = (
                None
                if may_hold_totals(block)
                else split_block(block, self._delimiter, width, places)
            )
            if not columns or not body.add_columns(self._skipped + self._given + 1, columns):
                return
            self._position += len(block)
            self._skipped += len(columns[0].codes)
            size = min(4 * size, 2**19)

    def _next(self, size: int) -> Lines:
        """Up to `size` records, each numbered by the line on which it starts."""
        before = self._reader.line_num
        start = self._skipped + before + 1
        try:
            rows = list(islice(self._reader, size))
        except csv.Error as error:  # only a quote that runs on makes so long a cell
            raise _QuoteError(start) from error
        numbers: Sequence[int] = range(start, start + len(rows))
        if self._reader.line_num > before + len(rows):
            heights = (1 + sum(cell.count("\n") for cell in row) for row in rows[:-1])
            numbers = list(accumulate(heights, initial=start))
        if rows and rows[-1] and rows[-1][-1].endswith(_END):
            if rows.pop() != [_END]:
                raise _QuoteError(numbers[-1])
            numbers = numbers[:-1]
        return Lines(numbers, rows)

    def _check_quotes(self, lines: Lines, width: int, key: int) -> None:
        """Two stray quotes hide the rows between them, which then show inside a cell."""
        for number, row in zip(*lines, strict=True):
            for place, cell in enumerate(row):
                _, *inside = cell.split("\n")
                for index, line in enumerate(inside, 1):
                    cells = line.split(self._delimiter) + row[place + 1 :] * (index == len(inside))
                    if (
                        len(cells) == width > 1
                        and _NUMBER.fullmatch(cells[key])
                        and (index < len(inside) or key <= place)
                    ):
                        raise _QuoteError(number)

    def _has_row_names(self, header: list[str], places: list[int], lines: Lines) -> bool:
        """R's write.table gives each row a name, and the header no cell for it."""
        rows = [row for row in lines.cells if row]
        names = [row[0] for row in rows]
        if set(map(len, rows)) != {len(header) + 1} or len(set(names)) < len(names):
            return False
        counted = names == [str(number) for number in range(1, len(names) + 1)]
        d = re.escape(self._delimiter)
        quoted = re.search(
            rf'^"{re.escape(names[0])}"{d}(?:[^\n]*{d})?\d', self._text[: 2**20], re.M
        )
        if any(row[-1] for row in rows):  # but a decimal comma in each row adds a cell too
            return self._delimiter != "," or counted or bool(quoted) or not names[0].isdigit()
        # Either the last column is empty, or each row merely ends with a delimiter.
        could_be = len(header) - 1 not in places and not _IDENTIFIER.search(header[0])
        return could_be and (counted or bool(quoted and names[0].isdigit()))

    def read(self, names: Sequence[str]) -> Sheet | None:
        places = None
        while places is None:
            try:
                numbers, rows = self._next(1)
            except _QuoteError:  # under a wrong delimiter a quote may seem to open a cell
                return None
            if not rows or len(self.above) > MAX_LINES_ABOVE_HEADER:
                return None
            self.above.append(header := rows[0])
            places = find_columns(header, names, numbers[0])
        size, notes = max(20, CELLS_AT_ONCE // len(header)), []
        lines = self._next(size)
        if self._has_row_names(header, places, lines):
            header, places = ["", *header], [place + 1 for place in places]
            notes.append(
                "the header is one cell short, so each row's first cell was taken as its name"
            )
        body = Body(header, names, places, self._delimiter)
        while lines.cells:
            if not isinstance(lines.numbers, range):
                self._check_quotes(lines, len(header), places[0])
            body.add(lines)
            if self._reader.line_num == self._given:  # between two pieces
                self._read_blocks(body, len(header), places)
            lines = self._next(min(size, max(self._given - self._reader.line_num, 1)))
        quotes_text = f'"{header[-1]}"' in self._text[: 2**20]
        bare_na = quotes_text and '"NA"' not in self._text
        return body.finish()._replace(notes=tuple(notes), bare_na=bare_na)


def read_text(content: bytes, names: Sequence[str], encoding: str | None) -> Sheet:
    """The delimiter, code page and header row are those under which the names turn up."""
    tried: list[list[str]] = []
    limit = csv.field_size_limit(2**26)
    try:
        for text, guess in _texts(content, encoding):
            text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n") + "\n"
            head = text[: 2**20]
            present = [d for d in DELIMITERS[:-1] if d in head]
            for delimiter in [*present, *[","] * (not present), " "]:
                table = _Table(text, delimiter, quoted=True)
                try:
                    sheet = table.read(names)
                except _QuoteError:
                    if delimiter != "\t":
                        raise
                    sheet = _Table(text, delimiter, quoted=False).read(names)  # as most TSVs are
                if sheet:
                    return sheet._replace(guessed_encoding=guess)
                if delimiter != " " and len(tried) < 5 * MAX_LINES_ABOVE_HEADER:
                    tried += table.above
    finally:
        csv.field_size_limit(limit)
    raise no_header(names, tried)
