"""A small grid that uses every native table, and ways to save, read and compare it."""

import csv
import io
import zipfile
from dataclasses import fields

import numpy as np
import openpyxl
import pytest

from gridfare_shared.errors import InputError
from gridfare_shared.formats.datasets import read_dataset
from gridfare_shared.formats.files import Bundle, File, unpack
from gridfare_shared.grid.elements import TABLES

TEXTS = {
    "buses": """bus,kv,zone,population,reference
İzmir,380,Ege,4479525,true
007,380,Anadolu,5803482,false
NA,154,Marmara,15655924,false
Çanakkale Doğu,154,Marmara,570499,false
""",
    "branches": """branch,from_bus,to_bus,r_pu,x_pu,limit_mw,in_service
a,İzmir,007,0.001,0.0125,2700,true
b,007,NA,0.002,0.02,1250.5,true
c,NA,Çanakkale Doğu,0.002,0.03,,true
d,İzmir,NA,0.004,0.04,900,false
""",
    "generators": """generator,bus,fuel,max_mw,cost_per_mwh,profile
Aliağa gas,İzmir,gas,2635,23.31,
Rüzgar,NA,wind,1700,0.5,wind
=1+1,007,gas,1500,,
""",
    "loads": """load,bus,mw,mvar,profile
d1,İzmir,1061.5,159.2,demand
<b>,NA,1287.125,-43.1,demand
d3,Çanakkale Doğu,120,10,
""",
    "profiles": """period,hours,demand,wind
2019-07-17T00:00,0.25,0.82,0.55
2019-07-17T13:15,3,1.05,0.4
""",
    "offers": "generator,mw,price\n=1+1,1000,40.5\n=1+1,500,60.25\n",
    "storage": "storage,bus,max_mw,max_mwh,cyclic\nGökçekaya,007,1400,9800.5,true\n",
    "links": "link,from_bus,to_bus,max_mw,loss_fraction\nIşık,Çanakkale Doğu,NA,1000,0.03\n",
    "flows": "period,branch,from_mw,to_mw\n2019-07-17T13:15,a,1200.5,-1190.25\n",
}
ROWS = {name: list(csv.reader(io.StringIO(text))) for name, text in TEXTS.items()}


def is_number(cell):
    return cell != "007" and cell.lstrip("-").replace(".", "", 1).isdigit()


def csv_text(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return out.getvalue()


def folder(**changed):
    """The grid's files, with some replaced by text or bytes, or removed by None."""
    given = {name: data for name, data in (TEXTS | changed).items() if data is not None}
    files = (File(f"{n}.csv", d.encode() if isinstance(d, str) else d) for n, d in given.items())
    return Bundle("grid", tuple(files))


def workbook(sheets):
    """An .xlsx file from rows by sheet. Text stays text, unless it is `Formula`."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, 1):
            for at, value in enumerate(row, 1):
                cell = sheet.cell(line, at, None if value == "" else value)
                if type(value) is str and value.startswith("="):
                    cell.data_type = "s"
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


class Formula(str):
    pass


def typed_rows():
    """`ROWS` with numbers and flags as a spreadsheet holds them."""
    flags = {"true": True, "false": False}
    return {
        name: [[float(c) if is_number(c) else flags.get(c, c) for c in row] for row in rows]
        for name, rows in ROWS.items()
    }


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read(source, name="file"):
    """The dataset of a bundle, or of one file's text or bytes."""
    if not isinstance(source, Bundle):
        source = unpack(File(name, source.encode() if isinstance(source, str) else source))
    return read_dataset(source)


def refusal(source, name="file"):
    with pytest.raises(InputError) as caught:
        read(source, name)
    return caught.value


def assert_same_grid(one, other):
    for name in TABLES:
        for field in fields(getattr(one, name)):
            mine, theirs = (getattr(getattr(grid, name), field.name) for grid in (one, other))
            np.testing.assert_array_equal(mine, theirs, f"{name}.{field.name}")
    np.testing.assert_array_equal(one.profile_names, other.profile_names)
    np.testing.assert_array_equal(one.multipliers, other.multipliers)
