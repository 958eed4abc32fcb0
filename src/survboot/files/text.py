"""Delimited text, however it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice

from survboot._extras import optional
from survboot.files.body import Body, Lines, may_hold_totals
from survboot.files.header import MAX_LINES_ABOVE_HEADER, find_columns, no_header_error
from survboot.files.table import FileTable
from survboot.files.text_blocks import split_block

DELIMITERS = ",", ";", "\t", "|", " "
CELLS_AT_ONCE = 3000  # few enough to be freed before the garbage collector looks at them
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_HEAD_SIZE = 2**20  # the characters that are searched for clues to the file's dialect
_FIRST_BLOCK_SIZE, _MAX_BLOCK_SIZE = 2**15, 2**19  # characters
_MAX_CELL_SIZE = 2**26  # characters
# A sentinel line after the last. If it turns up inside a cell, a quote was not closed.
_END = "\0end"
_NUMBER = re.compile(r"\s*<?\d+(?:[.,]\d*)?\+?\s*")
# The name of a column that identifies subjects.
_IDENTIFIER = re.compile(
    r"(^|[\W_])(n|nr|no|num|x|i)\W*$|id|index|row|obs|case|subj|pat|number", re.I
)


class _QuoteError(ValueError):
    def __init__(self, number: int) -> None:
        super().__init__(f"row {number}: a quote is not closed; check its quotes")


def _decodings(content: bytes, encoding: str | None) -> Iterator[tuple[str, str | None]]:
    """The possible decodings, likeliest first, each with its encoding if that is a guess."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:4000]
    if not marked and head.count(0) > len(head) / 10:  # In UTF-16, ASCII has a zero byte.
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
    n_valid_non_ascii = len(re.findall("[^\0-\x7f\ufffd]", damaged))
    if n_valid_non_ascii > 2 * damaged.count("\ufffd"):
        yield damaged, "utf-8 with stray bytes"
    western = content.decode("cp1252", "backslashreplace"), "cp1252"
    if not re.search(rb"[\x80-\xff]{3}", content):  # accents stand alone; other scripts do not
        yield western
    for match in optional("charset_normalizer", "files").from_bytes(content):
        yield str(match), match.encoding
    yield western
    for name in "mac_roman", "cp850", "cp1250", "cp1251":  # too alike for detection in little text
        yield content.decode(name, "backslashreplace"), name


class _Parser:
    """Reads a text under one guess at its delimiter.

    Tidy stretches are split a block at a time, and the rest goes through the slower CSV reader.
    """

    def __init__(self, text: str, delimiter: str, quoted: bool) -> None:
        self._text, self._delimiter, self._quoted = text, delimiter, quoted
        self._position = 0  # the first character not yet read
        self._lines_in_blocks = 0  # the lines that `split_block` has read
        self._lines_to_reader = 0  # the lines that have been handed to the CSV reader
        self._reader = csv.reader(
            chain.from_iterable(self._lines_for_reader()),
            delimiter=delimiter,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        )
        self.header_candidates: list[list[str]] = []

    def _block(self, size: int) -> str:
        """The next `size` characters, extended to the end of their line."""
        stop = self._text.find("\n", self._position + size) + 1 or len(self._text)
        return self._text[self._position : stop]

    def _lines_for_reader(self) -> Iterator[Iterator[str]]:
        while block := self._block(_FIRST_BLOCK_SIZE):
            self._position += len(block)
            self._lines_to_reader += block.count("\n")
            yield io.StringIO(block)
        yield iter([_END])

    def _read_blocks(self, body: Body, width: int, places: list[int]) -> None:
        """Add whole blocks to `body`, until one is not tidy or may hold totals."""
        size = _FIRST_BLOCK_SIZE
        while self._quoted and self._delimiter != " " and (block := self._block(size)):
            if may_hold_totals(block):
                return
            columns = split_block(block, self._delimiter, width, places)
            first_line = self._lines_in_blocks + self._lines_to_reader + 1
            if not columns or not body.add_columns(first_line, columns):
                return
            self._position += len(block)
            self._lines_in_blocks += len(columns[0].codes)
            size = min(4 * size, _MAX_BLOCK_SIZE)

    def _next_records(self, size: int) -> Lines:
        """Up to `size` records, each numbered by the line on which it starts."""
        before = self._reader.line_num
        start = self._lines_in_blocks + before + 1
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
        """Refuse a cell that seems to hold whole rows, as two stray quotes would make it.

        `key` is the index of a column of numbers.
        """
        for number, row in zip(*lines, strict=True):
            for place, cell in enumerate(row):
                _, *inside = cell.split("\n")
                for index, line in enumerate(inside, 1):
                    is_last = index == len(inside)
                    cells = line.split(self._delimiter)
                    if is_last:  # The cells after the closing quote belong to this line.
                        cells += row[place + 1 :]
                    if (
                        len(cells) == width > 1
                        and _NUMBER.fullmatch(cells[key])
                        and (not is_last or key <= place)
                    ):
                        raise _QuoteError(number)

    def _has_row_names(self, header: list[str], places: list[int], lines: Lines) -> bool:
        """Whether each row starts with a name that has no header cell, as in R's write.table."""
        rows = [row for row in lines.cells if row]
        names = [row[0] for row in rows]
        if set(map(len, rows)) != {len(header) + 1} or len(set(names)) < len(names):
            return False
        are_row_numbers = names == [str(number) for number in range(1, len(names) + 1)]
        name, delimiter = re.escape(names[0]), re.escape(self._delimiter)
        quoted_name_then_number = rf'^"{name}"{delimiter}(?:[^\n]*{delimiter})?\d'
        quoted = re.search(quoted_name_then_number, self._text[:_HEAD_SIZE], re.M)
        if any(row[-1] for row in rows):
            # Between commas, a decimal comma in each row would add a cell too.
            return (
                self._delimiter != "," or are_row_numbers or bool(quoted) or not names[0].isdigit()
            )
        # Either the last column is empty, or each row merely ends with a delimiter.
        could_be = len(header) - 1 not in places and not _IDENTIFIER.search(header[0])
        return could_be and (are_row_numbers or bool(quoted and names[0].isdigit()))

    def read(self, names: Sequence[str]) -> FileTable | None:
        """The named columns, or None if no line is their header under this delimiter."""
        places = None
        while places is None:
            try:
                numbers, rows = self._next_records(1)
            except _QuoteError:  # under a wrong delimiter a quote may seem to open a cell
                return None
            if not rows or len(self.header_candidates) > MAX_LINES_ABOVE_HEADER:
                return None
            header = rows[0]
            self.header_candidates.append(header)
            places = find_columns(header, names, numbers[0])
        size = max(20, CELLS_AT_ONCE // len(header))
        notes = []
        lines = self._next_records(size)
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
            if self._reader.line_num == self._lines_to_reader:  # The reader has no lines waiting.
                self._read_blocks(body, len(header), places)
            lines = self._next_records(
                min(size, max(self._lines_to_reader - self._reader.line_num, 1))
            )
        quotes_text = f'"{header[-1]}"' in self._text[:_HEAD_SIZE]
        bare_na = quotes_text and '"NA"' not in self._text
        return body.finish()._replace(notes=tuple(notes), bare_na=bare_na)


def read_text(content: bytes, names: Sequence[str], encoding: str | None) -> FileTable:
    """The named columns, under the first encoding and delimiter in which a header has them."""
    tried: list[list[str]] = []
    limit = csv.field_size_limit(_MAX_CELL_SIZE)
    try:
        for text, guess in _decodings(content, encoding):
            text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n") + "\n"
            head = text[:_HEAD_SIZE]
            present = [d for d in DELIMITERS[:-1] if d in head]
            for delimiter in [*(present or [","]), " "]:
                parser = _Parser(text, delimiter, quoted=True)
                try:
                    table = parser.read(names)
                except _QuoteError:
                    if delimiter != "\t":
                        raise
                    # In most TSV files a quote is an ordinary character.
                    table = _Parser(text, delimiter, quoted=False).read(names)
                if table:
                    return table._replace(guessed_encoding=guess)
                if delimiter != " " and len(tried) < 5 * MAX_LINES_ABOVE_HEADER:
                    tried += parser.header_candidates
    finally:
        csv.field_size_limit(limit)
    raise no_header_error(names, tried)
