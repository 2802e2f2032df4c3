import json
from decimal import Decimal

import pytest

from tests.files.saving import faults, saved
from tieline.files import documents
from tieline.files.documents import read_documents, read_json
from tieline.model import Model


class Line(Model):
    mw: int = 0
    price: Decimal = Decimal(0)


class Bill(Model):
    name: str = ""
    lines: tuple[Line, ...] = ()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_fractions_never_pass_through_a_float_in_any_encoding(tmp_path, encoding):
    path = saved(tmp_path, '{"name": "é",\r\n"lines": [{"price": 0.1234567890123456789}]}', encoding=encoding)
    assert read_json(path, Bill) == Bill(name="é", lines=[Line(price="0.1234567890123456789")])


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('{"name": "a", "name": "b"}', "line 1: the key 'name' appears twice"),
        ('{"lines": [{"price": NaN}]}', "line 1: NaN is not a number"),
        ('{"lines": [{"mw": 1e999999999}]}', "line 1: the number 1e999999999 is out of range"),
        ('{"lines": [{}, {"mw": true}]}', "lines[1].mw: a number is needed (got true)"),
        ('{"lines": [{"mv": 1}]}', "lines[0].mv: no such field"),
        ('{\n"name": "a"\n"lines": []}', "line 3: not valid JSON at column 1"),
        ("{}\n{}", "line 2: more text follows"),
        ("[" * 65 + "]" * 65, "line 1: nested more than 64 deep"),
        ("[" * 100_000, "line 1: nested more than 64 deep"),
        ("", "the file is empty"),
    ],
    ids=lambda value: value[:30],
)
def test_doubtful_json_is_refused_with_its_place(tmp_path, text, fault):
    (found,) = faults(read_json, saved(tmp_path, text), Bill)
    assert found.startswith(fault)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "large.json"
    with path.open("wb") as file:
        file.truncate(2**30)
    assert faults(read_json, path, Bill) == ["the file is larger than the limit of 32 MB"]


@pytest.mark.parametrize(
    ("text", "lines"),
    [('{"a": 1.5}\n\n{"a": 2}\n', [1, 3]), ('[\n{"a": 1.5},\n{"a": 2}]', [2, 3]), ('{\n"a": 1.5\n}\n{"a": 2}', [1, 4])],
)
def test_lines_and_arrays_give_the_same_documents_with_their_lines(tmp_path, text, lines):
    found = list(read_documents(saved(tmp_path, text)))
    assert [document.value for document in found] == [{"a": Decimal("1.5")}, {"a": 2}]
    assert [json.loads(document.text) for document in found] == [{"a": 1.5}, {"a": 2}]
    assert [document.line for document in found] == lines


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_long_file_streams_up_to_its_first_broken_document(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(documents, "MOST_DOCUMENT_CHARACTERS", 40)
    text = "".join(f'{{"n": {number}, "é": 0}}\r\n' for number in range(1, 301)) + f'{{"n": "{"x" * 200}"}}'
    path = saved(tmp_path, text, encoding=encoding)
    stream = read_documents(path)
    assert all(document.line == document.value["n"] == n for n, document in zip(range(1, 301), stream, strict=False))
    assert faults(read_documents, path)[0].startswith("line 301: the document is longer than the limit")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[{},\n{}", "line 2: the file ends before its array is closed"),
        ("[{}\n{}]", "line 2: a comma is missing between two documents"),
        ("{}\n7", "line 2: a document must be a JSON object, but this starts with '7'"),
        ("[{}] {}", "line 1: more text follows the JSON array"),
    ],
)
def test_a_broken_list_of_documents_names_its_line(tmp_path, text, fault):
    assert faults(read_documents, saved(tmp_path, text)) == [fault]
