"""Zip archives, code pages and limits."""

import gzip
import io
import zipfile

import pytest

from dca import InputError, TooLargeError
from dca.io import limits

ROADS = b"from,to\na,b\n"


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"roads.csv": ROADS},
        {"roads.csv.gz": gzip.compress(ROADS, mtime=0)},
        {"data/": "", "data/roads.csv": ROADS, "__MACOSX/data/._roads.csv": "x", ".DS_Store": "x"},
        {"readme.html": "<html>", "roads.csv": ROADS},
        {"links.sif": "a pp b\n"},
    ],
    ids=lambda files: " ".join(files),
)
def test_a_zip_of_one_file(read, files):
    assert read(zipped(files)).weights == {("a", "b"): 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": ROADS, "b.csv": ROADS}), r"2 files of data \('a.csv', 'b.csv'\)"),
        (zipped({}), "0 files"),
        (zipped({"a.csv": ROADS})[:-30], "the archive is damaged"),
        (zipped({"a.zip": zipped({"a.csv": ROADS})}), "unpack"),
    ],
    ids=["two", "none", "cut", "nested"],
)
def test_any_other_zip_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_zip_counts_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with pytest.raises(TooLargeError, match="1 MiB, unpacked"):
        read(zipped({"a.csv": b" " * 2**21}))


def table(names):
    return "from,to\r\n" + "".join(f"hub,{name}\r\n" for name in names)


@pytest.mark.parametrize(
    ("codec", "name"),
    [
        ("cp1252", "Zürich"),
        ("cp1257", "Šiauliai"),
        ("cp1251", "Уфа"),
        ("cp850", "Köln"),
        ("gbk", "北京"),
    ],
)
def test_a_code_page_must_be_named(read, codec, name):
    content = table([name]).encode(codec)
    with pytest.raises(InputError, match=r"line 2: .* is not UTF-8 .*encoding="):
        read(content, name="a.csv")
    assert read(content, name="a.csv", encoding=codec).nodes == ("hub", name)


def test_a_byte_order_mark_overrules_the_encoding(read):
    for codec in ("utf-8-sig", "utf-16"):
        assert (
            read(table(["Köln"]).encode(codec), name="a.csv", encoding="cp850").nodes[1] == "Köln"
        )
    with pytest.raises(InputError, match="encoding='utf-16-le'"):
        read(table(["Bonn"]).encode("utf-16-le"), name="a.csv")


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n" * 101,
        "<graphml>" + "<a>" * 101,
        "<graphml>" + "<a/>" * 101,
        "graph [ " + "a [ " * 9,
        '{"links": ' + "[" * 9,
        "*Vertices 101\n",
        "%%MatrixMarket matrix coordinate real general\n101 101 0\n",
    ],
    ids=lambda text: text[:16],
)
def test_limits_on_size_and_nesting(read, monkeypatch, text):
    monkeypatch.setattr(limits, "MAX_ITEMS", 100)
    monkeypatch.setattr(limits, "MAX_DEPTH", 8)
    with pytest.raises(TooLargeError):
        read(text.encode())


def test_xml_entities_are_refused(read):
    with pytest.raises(InputError, match="entities"):
        read(b'<!DOCTYPE g [<!ENTITY a "b">]><graphml><graph/></graphml>')
