"""Small files that stand for vast data, or point outside themselves, are refused unread."""

import io
import json
import re
import zipfile

import h5py
import numpy as np
import pytest

from gridfare_shared.errors import InputError
from gridfare_shared.formats import files
from gridfare_shared.formats._tabular import survey
from gridfare_shared.formats._tabular import workbook as workbooks
from gridfare_shared.formats.files import File, open_path, unpack
from gridfare_shared.formats.output import write_grid
from tests.formats.saved import TEXTS, folder, read, refusal, unzipped, zipped

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "grid.xlsx"
    write_grid(read(folder()).content, path)
    return unzipped(path.read_bytes())


def test_a_zip_is_held_to_its_unpacked_size():
    with pytest.raises(InputError, match="unpacks to more than") as caught:
        unpack(File("z", zipped({"buses.csv": bytes(2_000_000)})), max_bytes=1_000_000)
    assert caught.value.http_status == 413


def test_a_folder_is_held_to_the_same_size(tmp_path, monkeypatch):
    (tmp_path / "buses.csv").write_text(TEXTS["buses"])
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10)
    with pytest.raises(InputError, match="more than 10 bytes"):
        open_path(tmp_path)


def understated(data):
    at = data.index(b"PK\x01\x02") + 24
    return data[:at] + (10).to_bytes(4, "little") + data[at + 4 :]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({f"{k}.csv": "" for k in range(1001)}), "1,000 files"),
        (zipped({"inner.zip": zipped({"buses.csv": "bus"})}), "another zip"),
        (zipped({"a/buses.csv": "bus", "b/buses.csv": "bus"}), "two files named buses.csv"),
        (zipped({"buses.csv": "bus"}, zipfile.ZIP_BZIP2), "other than Deflate"),
        (understated(zipped({"buses.csv": bytes(1_000_000)})), "cannot be opened"),
        (zipped({"buses.csv": "bus"})[:-30], "cannot be opened"),
        (zipped({}), "no files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_awkward_zips(data, cause):
    assert cause in str(refusal(data))


def test_a_path_in_a_zip_is_only_a_name():
    members = {f"../../{name}.csv": text for name, text in TEXTS.items()}
    assert {file.name for file in unpack(File("z", zipped(members))).files} == {
        f"{name}.csv" for name in TEXTS
    }


@pytest.mark.parametrize(
    "row",
    [
        b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
        b"<row r='1000000'>" + b"<c><v>1</v></c>" * 100 + b"</row>",
    ],
    ids=["far corner", "cells without references"],
)
def test_a_stray_cell_far_away(parts, row):
    sheet = parts[SHEET].replace(b"</sheetData>", row + b"</sheetData>")
    error = refusal(zipped(parts | {SHEET: sheet}))
    assert (error.code, 'Sheet "buses" reaches row' in str(error)) == ("too_large", True)


def test_a_stated_dimension_or_far_formatting_does_no_harm(parts):
    sheet = re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1:XFD1048576"', parts[SHEET])
    blank = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    sheet = sheet.replace(b"</sheetData>", blank)
    assert read(zipped(parts | {SHEET: sheet})).info.counts["buses"] == 4


def test_a_workbook_is_held_to_its_limits(parts, monkeypatch):
    strings = "xl/sharedStrings.xml"
    claim = re.sub(rb'uniqueCount="\d+"', b'uniqueCount="99999999999"', parts[strings])
    assert "claims more than" in str(refusal(zipped(parts | {strings: claim})))
    entity = parts[SHEET].replace(b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet')
    assert "document type" in str(refusal(zipped(parts | {SHEET: entity})))
    monkeypatch.setattr(survey, "MAX_TEXT", 100)
    assert "100 characters" in str(refusal(zipped(parts), "one"))
    monkeypatch.setattr(workbooks, "MAX_XML_BYTES", 1000)
    assert "1,000 bytes" in str(refusal(zipped(parts), "another"))


def test_deep_or_sparse_json():
    assert "nested too deeply" in str(refusal('{"buses": ' + "[" * 200_000))
    sparse = {"buses": [{f"c{k}": 1} for k in range(5000)]}
    assert "20,000,000 cells" in str(refusal(json.dumps(sparse)))


def hdf5(add):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file["buses_i"] = np.array([b"a", b"b"])
        add(file)
    return buffer.getvalue()


def test_hdf5_of_absurd_dimensions():
    data = hdf5(lambda f: f.create_dataset("buses_x", (10**6, 10**6), float, chunks=(10, 10)))
    assert "more than 200,000,000 values" in str(refusal(data))


@pytest.mark.parametrize("how", ["link", "soft link", "raw", "virtual"])
def test_hdf5_never_reaches_another_file(how, tmp_path):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "other.bin"
    with h5py.File(other, "w") as file:
        file["x"] = [380.0, 380.0]
    np.array([380.0, 380.0]).tofile(raw)

    def add(file):
        if how == "link":
            file["buses_v_nom"] = h5py.ExternalLink(other, "x")
        elif how == "soft link":
            file["outside"] = h5py.ExternalLink(other, "/")
            file["buses_v_nom"] = h5py.SoftLink("/outside/x")
        elif how == "raw":
            file.create_dataset("buses_v_nom", (2,), float, external=[(str(raw), 0, 16)])
        else:
            layout = h5py.VirtualLayout((2,), float)
            layout[:] = h5py.VirtualSource(other, "x", (2,))
            file.create_virtual_dataset("buses_v_nom", layout)

    assert re.search("buses_v_nom is (a link|stored in another file)", str(refusal(hdf5(add))))
