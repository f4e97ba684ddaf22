import gzip

import pytest

from ucbench.errors import InputError
from ucbench.formats import jsonfile, text
from ucbench.formats.jsonfile import read_json
from ucbench.formats.text import read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_utf8_with_or_without_its_mark(save, encoding, pack):
    assert read_text(save(pack("Süd €".encode(encoding)))) == "Süd €"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Süd €", "cp1252"), ("Щит", "cp1251"), ("Süd", "utf-16"), ("Sud", "utf-16-le")],
)
def test_any_other_encoding_needs_the_option(save, name, encoding):
    path = save(name.encode(encoding))
    with pytest.raises(InputError, match=r"input\.csv: is not UTF-8 text.*--encoding"):
        read_text(path)
    assert read_text(path, encoding) == name
    with pytest.raises(InputError, match="not a text encoding"):
        read_text(path, "zip")


def test_a_stray_byte_does_not_garble_utf8(save):
    with pytest.raises(InputError, match="--encoding"):
        read_text(save("Süd".encode() + b" \xe9"))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_size_limit(save, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1000)
    assert len(read_text(save(pack(b"x" * 1000)))) == 1000
    with pytest.raises(InputError, match="past the limit"):
        read_text(save(pack(b"x" * 1001)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "is empty"),
        (b"PK\x03\x04\x14\0", "save the table as CSV"),
        (gzip.compress(b"{}", mtime=0)[:-6], "damaged gzip"),
        (b'{"a": 1,\n', "line 2"),
        (b"[1]", "JSON object"),
        (b'{"a": 1, "a": 2}', "'a' appears 2 times"),
        pytest.param(b'{"a":' + b"[" * 70 + b"]" * 70 + b"}", "nested", id="deep"),
        pytest.param(b"[" * 100_000, "nested", id="very deep"),
        pytest.param(b'{"a":' + b"1" * 5000 + b"}", "digits", id="long number"),
    ],
)
def test_bad_json(save, content, message):
    with pytest.raises(InputError, match=rf"bad\.json: .*{message}"):
        read_json(save(content, "bad.json"))


@pytest.mark.parametrize(
    ("item", "message"), [("[],", "lists"), ("{},", "lists"), ('"",', "lists"), ("0,0,", "values")]
)
def test_json_that_would_fill_the_memory_is_refused_unparsed(save, monkeypatch, item, message):
    monkeypatch.setattr(jsonfile, "MAX_PARTS", 100)
    monkeypatch.setattr(jsonfile, "MAX_VALUES", 150)
    unclosed = '{"a": [' + item * 100  # parsing it would end in another error
    with pytest.raises(InputError, match=f"past the limit of 1.0 {message}"):
        read_json(save(gzip.compress(unclosed.encode()), "bad.json.gz"))


@pytest.mark.parametrize("name", ["missing", ".", "a\0b"])
def test_unreadable_paths(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / name)
