"""The native grid as a folder, a zip, a workbook and JSON."""

import io
import json
import re
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from gridfare.examples import example_paths
from gridfare_shared.formats.datasets import read_dataset
from gridfare_shared.formats.files import Bundle, File, open_path
from gridfare_shared.formats.output import write_grid
from gridfare_shared.grid.elements import SCHEMAS
from tests.formats.saved import (
    ROWS,
    TEXTS,
    Formula,
    assert_same_grid,
    folder,
    read,
    refusal,
    typed_rows,
    workbook,
    zipped,
)
from tests.support.grids import case

FORMS = ("folder", "grid.zip", "grid.xlsx", "grid.json")


def assert_round_trips(grid, tmp_path):
    for form in FORMS:
        write_grid(grid, tmp_path / form)
        assert_same_grid(read_dataset(open_path(tmp_path / form)).content, grid)


@pytest.mark.parametrize(
    "path",
    [
        *(path for path in example_paths().values() if path.is_dir()),
        *map(case, ["case300", "case30pwl", "case_RTS_GMLC", "case89pegase"]),
    ],
    ids=lambda path: path.name,
)
def test_convert_loses_nothing(path, tmp_path):
    assert_round_trips(read_dataset(open_path(path)).content, tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("germany", marks=pytest.mark.validate),
        "twelve-node",
        "formats/Illinois200.RAW",
        "formats/pandapower_case30.json",
    ],
)
def test_convert_loses_nothing_of_other_formats(name, reference, tmp_path):
    assert_round_trips(read_dataset(open_path(reference / "data" / name)).content, tmp_path)


@pytest.mark.parametrize("only_buses", [False, True])
def test_convert_keeps_every_table_and_awkward_id(only_buses, tmp_path):
    bare = dict.fromkeys(TEXTS) | {"buses": TEXTS["buses"], "branches": "branch\n"}
    assert_round_trips(read(folder(**bare) if only_buses else folder()).content, tmp_path)


def test_a_formula_like_id_is_text_in_a_workbook(tmp_path):
    write_grid(read(folder()).content, tmp_path / "grid.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "grid.xlsx")["generators"]["A4"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_convert_overwrites_nothing_and_writes_no_other_format(cli, tmp_path):
    assert cli("convert", "example:bialek4", tmp_path / "grid.xlsx").code == 0
    assert cli("convert", "example:turkey", tmp_path / "grid.xlsx").code == 2
    assert cli("convert", "example:turkey", tmp_path / "grid.raw").code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["grid.xlsx"]


def test_a_workbook_as_people_keep_it():
    sheets = typed_rows()
    sheets["profiles"][1][0] = datetime(2019, 7, 17)
    sheets["profiles"][2][0] = datetime(2019, 7, 17, 13, 14, 59, 998000)
    sheets["loads"][1][2] = "1.061,5"
    kept = {
        f"{name.title()} ": [["Winter case"], [], *(["", *row] for row in rows)]
        for name, rows in sheets.items()
    }
    dataset = read(workbook({"Notes": [["by A"]], "Sheet3": [], **kept}), "no suffix")
    assert_same_grid(dataset.content, read(folder()).content)
    assert dataset.info.format == "native .xlsx"
    assert dataset.info.warnings == [
        "no suffix (Notes): This sheet is not part of a grid, and is not used."
    ]


def test_numbers_in_a_sheet_are_ids_without_a_decimal_point():
    sheets = {
        "buses": [["bus"], [1], [2.0]],
        "branches": [["branch", "from_bus", "to_bus"], [1.5, "1", 2]],
    }
    grid = read(workbook(sheets)).content
    assert (list(grid.buses.id), list(grid.branches.id)) == (["1", "2"], ["1.5"])


@pytest.mark.parametrize("cell", ["#DIV/0!", Formula("=900*3"), datetime(2024, 5, 1)])
def test_a_cell_without_a_number_is_never_taken_as_no_limit(cell):
    sheets = typed_rows()
    sheets["branches"][1][5] = cell
    [fault] = refusal(workbook(sheets), "g.xlsx").findings
    assert (fault.file, fault.row, fault.column) == ("g.xlsx (branches)", 2, "limit_mw")
    assert fault.value == (cell if isinstance(cell, str) else "2024-05-01")


def test_a_cell_merged_down_holds_for_each_of_its_rows():
    book = openpyxl.load_workbook(io.BytesIO(workbook(typed_rows())))
    book["buses"].merge_cells("C4:C5")
    book.save(saved := io.BytesIO())
    assert list(read(saved.getvalue()).content.buses.zone[2:]) == ["Marmara", "Marmara"]


def test_a_side_table_may_be_a_sheet():
    data = workbook({"Notes": [["by A"]], "Mine": [["Bus", "Zone"], [1, "north"], [2, "south"]]})
    info = read(data, "z.xlsx").info
    assert (info.kind, info.counts) == ("zones", {"buses": 2, "zones": 2})
    assert info.warnings == ['z.xlsx: Sheet "Mine" is read, and not Notes.']


def test_a_zip_with_a_folder_litter_and_other_kinds_of_file():
    members = {f"grid/{name.upper()}.CSV": text for name, text in TEXTS.items()}
    members["grid/loads.txt"] = members.pop("grid/LOADS.CSV").replace(",", "\t")
    members["grid/offers.xlsx"] = workbook({"Sheet1": typed_rows()["offers"]})
    members |= {"__MACOSX/grid/._buses.csv": "x", "grid/README.txt": "x", "grid/old.zip": "x"}
    del members["grid/OFFERS.CSV"]
    dataset = read(zipped(members))
    assert_same_grid(dataset.content, read(folder()).content)
    assert dataset.info.warnings == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("strage.csv", 'Did you mean "storage"?'),
        ("storage.xls", "Save it as storage.csv"),
        ("Loads.tsv", "The loads are in loads.csv too"),
    ],
)
def test_a_table_is_never_passed_over_for_its_file_name(name, cause):
    files = (*folder(storage=None).files, File(name, TEXTS["storage"].encode()))
    assert cause in str(refusal(Bundle("grid", files)))


@pytest.mark.parametrize("by_column", [False, True])
def test_json_by_row_or_by_column(by_column):
    document = {
        name: dict(zip(header, zip(*rows, strict=True), strict=True))
        if by_column
        else [{k: v for k, v in zip(header, row, strict=True) if v != ""} for row in rows]
        for name, (header, *rows) in typed_rows().items()
    }
    dataset = read(json.dumps(document).encode("utf-16"))
    assert dataset.info.format == "native JSON"
    assert_same_grid(dataset.content, read(folder()).content)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"version": 2, "buses": []}', "version is 2"),
        ('{"buses": [\n{"bus": "a"},\n]}', "row 3: It is not valid JSON"),
        ('{"buses": [{"bus": "a", "bus": "b"}]}', "stands twice"),
        ('{"buses": [{"bus": "a", "kv": NaN}]}', "write null"),
        ('{"buses": [{"bus": "a", "kv": true}]}', '"True" is not a number'),
        ('{"buses": [{"bus": ["a"]}]}', "row 1, bus: This cell holds a list"),
        ('{"buses": [{"bus": "\\ud800"}]}', "surrogate"),
        ('{"buses": {"bus": ["a", "b"], "kv": [1]}}', "differ in length"),
        ('{"buses": ["a"]}', "not a table"),
        ('{"buses": [{"bus": "a"}], "lods": []}', 'Did you mean "loads"?'),
        ('{"buses": []}', "no buses"),
    ],
)
def test_faulty_json(text, cause):
    assert cause in str(refusal(text))


def test_the_manual_lists_every_table_and_column():
    page = (Path(__file__).parents[2] / "docs" / "file-format.md").read_text()
    assert ROWS.keys() == SCHEMAS.keys()
    for name, schema in SCHEMAS.items():
        section = page.split(f"### `{name}`")[1].split("\n##")[0]
        assert {column.name for column in schema.columns} <= set(re.findall(r"`(\w+)`", section))
