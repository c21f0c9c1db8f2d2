"""A table saved as people save it gives the same grid, or a message that names the cause."""

import csv
import unicodedata

import numpy as np
import pandas as pd
import pytest

from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular import delimited
from gridfare_shared.formats.files import File
from gridfare_shared.formats.output import csv_bytes
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.table import Column, Schema
from tests.formats.saved import ROWS, assert_same_grid, csv_text, folder, is_number, read

SCHEMA = Schema(
    "t", (Column("id"), Column("mw", "number"), Column("km", "number"), Column("on", "flag"))
)


def table(data, schema=SCHEMA):
    findings = Findings()
    file = File("t.csv", data.encode() if isinstance(data, str) else data)
    return read_table(file, schema, findings).frame, findings


def numbers(rows, thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return [[f"{float(c):,}".translate(marks) if is_number(c) else c for c in r] for r in rows]


def headed(rows, change):
    kept = ("demand", "wind")
    return [[name if name in kept else change(name) for name in rows[0]], *rows[1:]]


def flags(rows, yes, no):
    return [[{"true": yes, "false": no}.get(cell, cell) for cell in row] for row in rows]


WAYS = {
    "bom": lambda r: csv_text(r).encode("utf-8-sig"),
    "utf-16": lambda r: csv_text(r, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda r: csv_text(r).encode("utf-16-be"),
    "utf-32": lambda r: csv_text(r).encode("utf-32"),
    "turkish excel": lambda r: csv_text(
        flags(numbers(r, ".", ","), "DOĞRU", "YANLIŞ"), delimiter=";", lineterminator="\r\n"
    ).encode("cp1254"),
    "german flags": lambda r: csv_text(flags(r, "WAHR", "FALSCH"), delimiter=";"),
    "digit flags": lambda r: csv_text(flags(r, "1.0", "0")),
    "thousands commas": lambda r: csv_text(numbers(r, ",", ".")),
    "thousands spaces": lambda r: csv_text(numbers(r, "\xa0", ","), delimiter=";"),
    "swiss": lambda r: csv_text(numbers(r, "'", "."), delimiter=";"),
    "quoted decimal commas": lambda r: csv_text(numbers(r, "", ",")),
    "sep line": lambda r: "sep=|\n" + csv_text(r, delimiter="|"),
    "old mac": lambda r: csv_text(r, lineterminator="\r"),
    "all quoted": lambda r: csv_text(r, quoting=csv.QUOTE_ALL),
    "padded": lambda r: csv_text(r).replace(",", " , "),
    "capitals": lambda r: csv_text(headed(r, lambda name: name.upper().replace("I", "İ") + " ")),
    "words": lambda r: csv_text(headed(r, lambda name: name.title().replace("_", " "))),
    "units in brackets": lambda r: csv_text(headed(r, lambda n: n.replace("_mw", " (MW)"))),
    "title": lambda r: csv_text([["Grid; winter, 2019"], [], *r], delimiter=";"),
    "empty rows": lambda r: csv_text([[], r[0], [" "], *r[1:], [""] * len(r[0]), []]),
    "empty columns": lambda r: csv_text([["", *row, "", ""] for row in r]),
    "separate accents": lambda r: unicodedata.normalize("NFD", csv_text(r)),
    "no last line end": lambda r: csv_text(r).rstrip(),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_native_table_reads_the_same(way):
    clean, saved = read(folder()), read(folder(**{n: WAYS[way](r) for n, r in ROWS.items()}))
    assert_same_grid(saved.content, clean.content)
    assert saved.info.warnings == clean.info.warnings == []
    assert list(saved.content.buses.id) == ["İzmir", "007", "NA", "Çanakkale Doğu"]
    assert list(saved.content.loads.mw) == [1061.5, 1287.125, 120]


@pytest.mark.parametrize("way", WAYS)
def test_the_path_for_large_files_agrees(way, monkeypatch):
    clean = read(folder()).content
    monkeypatch.setattr(delimited, "_LARGE", 0)
    assert_same_grid(read(folder(**{n: WAYS[way](r) for n, r in ROWS.items()})).content, clean)


@pytest.mark.parametrize("large", [0, 10**6])
@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("Title\n\nid,mw\na,1\n\n,\nb,x\n", 7),
        ('id,mw\n"two\nlines",1\nb,x\n', 4),
        ('"i\nd",mw\r\na,1\r\n\r\nb,x\r\n', 5),
        ("sep=;\nid;mw\nb;x", 3),
    ],
)
def test_a_finding_gives_the_line_in_the_file(text, row, large, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE", large)
    [fault] = table(text)[1].errors
    assert (fault.row, fault.column, fault.value) == (row, "mw", "x")


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Köln", "Gießen", "Lübeck"], "cp1252"),
        (["Şırnak", "İzmir", "Muğla", "Çorum"], "cp1254"),
        (["Şırnak", "İzmir", "Muğla", "Çorum"], "cp857"),
        (["Köln", "Gießen", "Lübeck", "Gräfenberg"], "mac_roman"),
        (["Þórshöfn", "Ísafjörður", "Mývatn"], "cp1252"),
        (["Łódź", "Gdańsk", "Płock"], "cp1250"),
        (["Москва", "Новосибирск", "Екатеринбург", "Казань"], "cp1251"),
    ],
)
def test_code_pages(names, encoding):
    frame, findings = table("\n".join(["id", *names]).encode(encoding))
    assert list(frame["id"]) == names
    assert not findings.errors


def test_a_code_page_in_doubt_is_named():
    frame, findings = table("id\nİzmir\n".encode("cp1254"))
    assert list(frame["id"]) == ["İzmir"]
    assert 'read as cp1254, which gives "İzmir"' in findings.warning_texts[0]


@pytest.mark.parametrize(
    ("text", "mw"),
    [
        ("id;mw;km\na;1.234;0,5\n", [1234]),
        ("id;mw;km\na;1.234;0.5\n", [1.234]),
        ("id;mw\na;1.234\nb;1.234.567\n", [1234, 1234567]),
        ('id,mw,km\na,"1,234",0.5\n', [1234]),
        ("id,mw\na,1.234\n", [1.234]),
        ("id;mw;km\na;1,5;2.5\n", [1.5]),
        ("id;mw\na;−1,5E+3\nb;+2\nc;,5\n", [-1500, 2, 0.5]),
    ],
)
def test_other_numbers_settle_the_decimal_mark(text, mw):
    frame, findings = table(text)
    assert list(frame["mw"]) == mw
    assert not findings.errors + findings.warnings


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("id;mw\na;1.234\nb;12\n", "ambiguous"),
        ('id,mw\na,"1,234"\n', "ambiguous"),
        ("id;mw\na;1,5\nb;2,5\nc;2.5\n", '"2.5" does not have the decimal mark'),
        ("id,mw\na,1,5\n", "decimal comma"),
        ("id,mw,km\na,1,5,\nb,2,3\n", "It has 4 cells"),
        ("id,mw,km\na,1\n", "It has 2 cells"),
        ("id,mw\na,12 MW\n", "number alone"),
        ("id,mw\na,1 2\n", "not a number"),
        ("id,mw\na,1_000\n", "not a number"),
        ("id,mw\na,0x10\n", "not a number"),
        ("id,mw\na,NaN\n", '"NaN" is not a number'),
        ("id,mw\na,#DIV/0!\n", "not a number"),
        ("id,mw\n#REF!,1\n", "spreadsheet error"),
        ("id,mw\na\0,1\n", "control character"),
        ("id,on\na,-1\n", "true or false"),
        ('id,mw\na,1\n"b,2\nc,3\n', "row 3: A quotation mark"),
        ("id,mw,MW\na,1,2\n", "stands twice"),
        ("id,mw\na,1\nb,2\nTotal,3\n", "total of the rows above"),
        ("id\nÇorum\nMuğla\n".encode() + b"K\xf6ln\n", "row 4: It is UTF-8, but"),
    ],
)
def test_what_cannot_be_read_for_certain_names_its_cause(data, cause):
    assert cause in str(table(data)[1].errors[0])


def test_a_likely_decimal_comma_is_read_with_a_warning():
    frame, findings = table("id;mw\na;1,025\nb;1,050\n")
    assert list(frame["mw"]) == [1.025, 1.05]
    assert len(findings.warnings) == 1
    assert "read as a decimal mark" in findings.warning_texts[0]


def test_what_is_not_read_is_named():
    _, findings = table("z,9,8,7\nid,mw,,colour\na,1,note,red\n")
    assert [(f.row, f.column) for f in findings.warnings] == [
        (1, None),
        (None, None),
        (None, "colour"),
    ]


def test_a_wide_table_keeps_headers_as_written_and_passes_over_notes():
    schema = Schema("w", (Column("period", "period"),), ("period",), wide=True)
    frame, findings = table("Period,007,NA,a,A,note\n1,1,2,3,4,dry\n2,5,6,7,8,wet\n", schema)
    assert list(frame.columns) == ["period", "007", "NA", "a", "A"]
    assert findings.warning_texts == ["t.csv, note: This column is not used."]


def test_a_header_of_many_thousand_columns_is_found():
    names = [f"substation number {k}" for k in range(10_000)]
    text = f"Prices\n{','.join(names)},period\n" + ("1.5," * 10_000 + "t\n") * 8
    assert has_columns(File("t", text.encode()), "period")
    frame, _ = table(text, Schema("w", (Column("period", "period"),), wide=True))
    assert frame.shape == (8, 10_001)
    assert (frame[names] == 1.5).all(axis=None)


@pytest.mark.parametrize("spreadsheet", [False, True])
def test_what_we_write_reads_back_exactly(spreadsheet):
    ids = ["=1+1", "-A", "@b", 'say "x", twice', "007", "NA", "a;b", "'s-Hertogenbosch"]
    rng = np.random.default_rng(0)
    given = pd.DataFrame({"id": ids, "mw": rng.normal(size=8) * 10.0 ** rng.integers(-9, 9, 8)})
    data = csv_bytes(given, spreadsheet=spreadsheet)
    assert (b"\n=1+1" in data) != spreadsheet
    assert table(data)[0].to_dict("list") == given.to_dict("list")
