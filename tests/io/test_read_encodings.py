"""Zip archives and code pages."""

import gzip
import io
import re
import zipfile

import pytest

from dca import InputError, TooLargeError, read_network
from dca.io import limits

ROADS = b"from,to\na,b\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="roads.zip", **options):
        (tmp_path / name).write_bytes(content)
        return read_network(tmp_path / name, **options)

    return read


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
    "names",
    [
        "Zürich,Genève,Neuchâtel,Gießen,Österreich,MÜNCHEN,Größe",
        "São Paulo,Guimarães,Maceió,Foz do Iguaçu,Conceição,Camões,Óbidos",
        "Málaga,Logroño,A Coruña,Ávila,Cañón,Lleida,Sant Adrià",
        "Besançon,Nîmes,Évry,Liège,Côte-d’Or,Saint-Étienne,L’Haÿ-les-Roses,Bar-le-Duc à Metz",
        "Tromsø,Århus,Næstved,Jyväskylä,Ærø,Malmö,Hämeenlinna,Järvenpää,København,Køge",
        "Forlì,Cefalù,L’Aquila,St John’s,Bern – Thun,5 €",
    ],
)
def test_western_text_is_read_with_a_label_to_check(read, names):
    names = names.split(",")
    with pytest.warns(UserWarning, match=f"gives '{names[0]}'; pass encoding='cp1252'") as caught:
        assert read(table(names).encode("cp1252"), "a.csv").nodes == ("hub", *names)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("cp1250", "Łódź,Gdańsk,Wrocław,Poznań,Plzeň,Přerov,Győr,Iaşi,Poreč,Kočevje,Niš,Bacău"),
        ("cp1251", "Москва,Уфа,Ош"),
        ("cp1254", "İzmir,Muğla,Aydın,Muş"),
        ("mac_roman", "Zürich,Genève,Malmö,Logroño,León,Almería,Málaga,Orléans"),
        ("cp850", "Zürich,Köln,Orléans,Málaga"),
        ("cp1253", "Αθήνα"),
        ("shift_jis", "東京,津"),
        ("gbk", "北京,沪"),
    ],
)
def test_other_code_pages_are_refused(read, codec, names):
    for name in names.split(","):
        content = table([name]).encode(codec)
        with pytest.raises(InputError, match=r"line 2: .*encoding=") as refusal:
            read(content, "a.csv")
        assert read(content, "a.csv", encoding=codec).nodes == ("hub", name)
        if codec not in ("cp1253", "shift_jis", "gbk"):
            offered = re.search(f"encoding='(\\w+)' for '{name}'", str(refusal.value))[1]
            assert name in content.decode(offered)


def test_a_mix_of_utf8_and_a_code_page_is_refused(read):
    with pytest.raises(InputError, match="other parts of it are valid UTF-8"):
        read("from,to\nGenève,".encode() + "Zürich\n".encode("cp1252"), "a.csv")
