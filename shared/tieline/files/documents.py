"""JSON files. Fractions are read as exact decimals, and nothing that JSON leaves open is guessed."""

import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, TextIO, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from tieline.errors import BadInput, faults_of, field_path
from tieline.files.text import MEGABYTE, open_bytes, read_text, unicode_encoding

__all__ = ["Document", "read_documents", "read_json", "read_text", "validated"]

MOST_JSON_BYTES = 32 * MEGABYTE
MOST_DOCUMENT_CHARACTERS = 4 * MEGABYTE
MOST_DEPTH = 64
_MOST_DIGITS = 400
_SPACE = re.compile(r"[\s\ufeff]*")
_TOO_DEEP = f"nested more than {MOST_DEPTH} deep"

T = TypeVar("T")


class Document(NamedTuple):
    line: int
    text: str
    value: dict[str, Any]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"the key {name!r:.60} appears twice in one object")
    return fields


def _fraction(text: str) -> Decimal:
    exponent = text.lower().partition("e")[2]
    if len(text) > _MOST_DIGITS or abs(int(exponent or 0)) > _MOST_DIGITS:
        raise ValueError(f"the number {text:.30} is out of range")
    return Decimal(text)


def _whole(text: str) -> int:
    return int(text if len(text) <= _MOST_DIGITS else _fraction(text))


def _constant(text: str) -> None:
    raise ValueError(f"{text} is not a number that JSON allows")


_DECODER = json.JSONDecoder(
    object_pairs_hook=_object, parse_float=_fraction, parse_int=_whole, parse_constant=_constant
)


def _is_too_deep(value: object) -> bool:
    level = [value]
    for _ in range(MOST_DEPTH + 1):
        nested = [item for item in level if isinstance(item, dict | list)]
        if not nested:
            return False
        level = [inner for item in nested for inner in (item.values() if isinstance(item, dict) else item)]
    return True


class _Scanner:
    """Walks JSON text, holding only a window of it."""

    def __init__(self, path: Path, file: TextIO, most_characters: int) -> None:
        self._path, self._file, self._most = path, file, most_characters
        self._window, self._at, self._ended = "", 0, False
        self.line = 1

    def fault(self, cause: str) -> BadInput:
        return BadInput(f"{self._path}: line {self.line}: {cause}")

    def peek(self) -> str:
        """The next character that is not white space, or nothing at the end."""
        while True:
            space = _SPACE.match(self._window, self._at)
            self._advance(space.end() if space else self._at)
            if self._ended or len(self._window) - self._at > self._most:
                return self._window[self._at : self._at + 1]
            try:
                more = self._file.read(2 * self._most)
            except UnicodeDecodeError:
                raise self.fault("the text after this line is not all UTF-8; save the file as UTF-8") from None
            self._window, self._at, self._ended = self._window[self._at :] + more, 0, not more

    def skip(self, character: str) -> bool:
        found = self.peek() == character
        self._at += found
        return found

    def take(self) -> tuple[str, Any]:
        self.peek()
        try:
            value, end = _DECODER.raw_decode(self._window, self._at)
        except json.JSONDecodeError as error:
            raise self._syntax_fault(error) from None
        except RecursionError:
            raise self.fault(_TOO_DEEP) from None
        except ValueError as error:
            raise self.fault(f"{error}, in the document that starts here") from None
        text = self._window[self._at : end]
        if len(text) > self._most:
            raise self._too_long()
        if text.count("{") + text.count("[") > MOST_DEPTH and _is_too_deep(value):
            raise self.fault(_TOO_DEEP)
        self._advance(end)
        return text, value

    def _too_long(self) -> BadInput:
        return self.fault(f"the document is longer than the limit of {self._most / MEGABYTE:g} MB")

    def _syntax_fault(self, error: json.JSONDecodeError) -> BadInput:
        if error.pos - self._at > self._most or (not self._ended and error.msg.startswith("Unterminated")):
            return self._too_long()
        began = self.line
        self._advance(error.pos)
        start = f" (the document starts on line {began})" if began != self.line else ""
        return self.fault(f"not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}{start}")

    def _advance(self, to: int) -> None:
        self.line += self._window.count("\n", self._at, to)
        self._at = to


def _truths_read_as_numbers(given: object, read: object, location: tuple[int | str, ...]) -> Iterator[str]:
    if isinstance(given, bool):
        if type(read) in (int, float):
            yield f"{field_path(location)}: a number is needed (got {str(given).lower()})"
    elif isinstance(given, dict) and isinstance(read, BaseModel | dict):
        fields = read if isinstance(read, dict) else read.__dict__
        for name, inner in given.items():
            yield from _truths_read_as_numbers(inner, fields.get(name), (*location, name))
    elif isinstance(given, list) and isinstance(read, list | tuple):
        for index, pair in enumerate(zip(given, read, strict=False)):
            yield from _truths_read_as_numbers(*pair, (*location, index))


def validated(value: object, model: type[T], place: str) -> T:
    """`value` as a `model`, with each fault led by `place`."""
    try:
        read = TypeAdapter(model).validate_python(value)
    except ValidationError as error:
        raise BadInput(*faults_of(error, place)) from None
    if faults := [f"{place}: {fault}" for fault in _truths_read_as_numbers(value, read, ())]:
        raise BadInput(*faults)
    return read


def read_json(path: Path, model: type[T]) -> T:
    scanner = _Scanner(path, io.StringIO(read_text(path, MOST_JSON_BYTES)), MOST_JSON_BYTES)
    if not scanner.peek():
        raise BadInput(f"{path}: the file is empty")
    _, value = scanner.take()
    if scanner.peek():
        raise scanner.fault("more text follows the JSON document")
    return validated(value, model, str(path))


def _open_text(path: Path) -> TextIO:
    if not path.is_file() or path.stat().st_size <= MOST_DOCUMENT_CHARACTERS:
        return io.StringIO(read_text(path))
    file = open_bytes(path)
    encoding = unicode_encoding(file.read(200))
    file.seek(0)
    return io.TextIOWrapper(file, encoding)


def _document(scanner: _Scanner) -> Document:
    if not scanner.peek():
        raise scanner.fault("the file ends before its array is closed")
    if scanner.peek() != "{":
        raise scanner.fault(f"a document must be a JSON object, but this starts with {scanner.peek()!r}")
    return Document(scanner.line, *scanner.take())


def read_documents(path: Path) -> Iterator[Document]:
    """Each object of a file of JSON lines or of one JSON array. The file may be of any length."""
    with _open_text(path) as file:
        scanner = _Scanner(path, file, MOST_DOCUMENT_CHARACTERS)
        if not scanner.skip("["):
            while scanner.peek():
                yield _document(scanner)
            return
        while not scanner.skip("]"):
            yield _document(scanner)
            if not scanner.skip(",") and scanner.peek() not in ("]", ""):
                raise scanner.fault("a comma is missing between two documents")
        if scanner.peek():
            raise scanner.fault("more text follows the JSON array")
