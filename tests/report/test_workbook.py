"""The workbook, read back by openpyxl."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gridfare.report import render_workbook
from gridfare.report.units import unit_of
from tests.report.cases import BOLD, FORMULA, SCRIPT, two_buses

UNITLESS = re.compile(
    r"rank|corrected_rank|count|stage|step|segment|area|node|left|right|height|size|position|"
    r"silhouette|buses|population|profiles?|equilibrium|(pure_)?equilibria|multiplier|units|"
    r"(pivotal_)?players|(min_)?rsi|(abnormal_)?periods|steadiness|distance|difference|"
    r"iterations|overloads|\w+_violations"
)


def opened(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def cells(sheet):
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def test_a_sheet_has_its_table_with_units(client):
    result = client.prices(two_buses())
    title, names, units, *body = cells(
        opened(render_workbook(result.summary, result.tables))["flows"]
    )
    assert title[0] == "flows"
    assert dict(zip(names, units, strict=True))["shadow_price"] == "currency/MWh"
    assert [row[:4] for row in body] == [["night", "AB", "A", "B"], ["day", "AB", "A", "B"]]
    assert [row[names.index("flow_mw")] for row in body] == pytest.approx([75, 100])


def test_a_study_has_a_sheet_a_table_and_no_formula(study):
    book = opened(study.files["study.xlsx"])
    assert len(book.sheetnames) == len(study.tables) + 2
    listed = {row[1]: (row[0], row[2]) for row in cells(book["Index"])[5:]}
    for name, frame in study.tables.items():
        sheet, length = listed[f"{name}.csv"]
        assert length == len(frame) == book[sheet].max_row - 3
    every = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in every if cell.data_type == "f"]
    assert {BOLD, SCRIPT, FORMULA, *study.summary["headline"]} <= {cell.value for cell in every}


def test_every_number_that_has_a_unit_is_given_one(study):
    numeric = {c for frame in study.tables.values() for c in frame.select_dtypes("number")}
    assert [c for c in sorted(numeric) if not unit_of(c) and not UNITLESS.fullmatch(c)] == []


def test_reactive_power_is_not_labelled_as_real():
    summary = {"parts": {"trace": {"quantity": "mvar"}}}
    frame = pd.DataFrame({"mwh": [1.0], "cost_per_mwh": [1.0]})
    sheet = opened(render_workbook(summary, {"trace/charges": frame}))["trace charges"]
    assert cells(sheet)[2] == ["Mvarh", "currency/Mvarh"]


def test_text_stays_text():
    texts = [FORMULA, "{=1+1}", "+1", "@a", "007", "1e5", "mailto:x", "<r><t>x</t></r>", " x "]
    frame = pd.DataFrame({"bus": texts})
    book = opened(render_workbook({"name": FORMULA, "headline": [FORMULA]}, {"t": frame}))
    written = list(book["t"]["A"][3:])
    assert [(c.value, c.data_type, c.hyperlink) for c in written] == [(t, "s", None) for t in texts]
    assert not [c for row in book["Summary"].iter_rows() for c in row if c.data_type == "f"]


def test_gaps_infinities_and_flags():
    frame = pd.DataFrame({"mw": [np.nan, np.inf, 1.5], "on": [True, False, True]})
    body = cells(opened(render_workbook({}, {"t": frame}))["t"])[3:]
    assert body == [[None, True], ["inf", False], [1.5, True]]


def test_a_long_table_is_cut_and_says_so():
    frames = {
        "whole": pd.DataFrame({"n": range(20_000)}),
        "cut": pd.DataFrame({"n": range(20_001)}),
    }
    book = opened(render_workbook({}, frames))
    assert cells(book["Index"])[5:] == [
        ["whole", "whole.csv", 20_000, 20_000, "yes"],
        ["cut", "cut.csv", 20_001, 1000, "no"],
    ]
    assert book["cut"]["A1"].value == "cut: the first 1,000 of 20,001 rows. See cut.csv."
    assert (book["whole"].max_row, book["cut"].max_row) == (20_003, 1003)


def test_sheet_names_never_clash():
    names = ["index", "a" * 40, "a" * 41]
    book = opened(render_workbook({}, dict.fromkeys(names, pd.DataFrame({"n": [1]}))))
    assert len(book.sheetnames) == 5
