"""Seeded damage to each kind of file gives a dataset or findings, never a crash or a hang."""

import io
import random
import re
from contextlib import suppress

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular import delimited
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.grids._pypsa import variables
from gridfare_shared.formats.output import write_grid
from gridfare_shared.formats.overlays import apply_overlays
from tests.formats.saved import folder, read, refusal, unzipped, zipped

TOKENS = [
    *b'" , ; . - 0 -1 1e999 1e308 nan inf 1.234 1,5 true {} [] null = 24:00 01/02/2024'.split(),
    *(b"", b"\n", b"\r", b"\t", b"\0", b"\xff", b"\xef\xbb\xbf", b"9" * 400, "İ٣".encode()),
    *(b"9999-12-31T24:00", b"0000-00-00", b"2024-01-01T00:00+99:99", b"period", b"bus", b"Total"),
]
PYPSA = {
    "buses": "name,v_nom,carrier\na,380,AC\nb,380,AC\nc,110,AC\n",
    "lines": "name,bus0,bus1,type,length,num_parallel,s_nom\nl,a,b,NAYY 4x50 SE,10,2,50\n",
    "transformers": "name,bus0,bus1,x,b,s_nom,tap_ratio,tap_side\nl,b,c,0.1,-0.01,100,1.05,1\n",
    "snapshots": ",snapshot,objective,stores\n0,2015-01-01 00:00,2,2\n1,2015-01-01 02:00,2,2\n",
    "generators": "name,bus,p_nom,committable,p_min_pu,sign,ramp_limit_up\ng,a,9,True,0.2,1,0.5\n",
    "generators-p_max_pu": ",g\n0,0.5\n1,1\n",
    "loads": "name,bus,q_set\nd,c,1\n",
    "loads-p_set": ",d\n0,1\n1,2\n",
    "links": "name,bus0,bus1,p_nom,efficiency\nk,a,c,5,0.9\n",
    "links-efficiency": ",k\n0,0.9\n1,0.8\n",
    "storage_units": "name,bus,p_nom,standing_loss,state_of_charge_initial\ns,c,2,0.1,1\n",
    "shunt_impedances": "name,bus,b\nh,c,0.001\n",
}
VARIABLES = {
    "buses_i": np.array([1, 2], "i4"),
    "buses_v_nom": np.array([380.0, 380.0]),
    "snapshots": np.array([0, 1], "i4"),
    "snapshots_snapshot": np.array([0, 1], "i4"),
    "loads_i": np.array([1, 2], "i4"),
    "loads_bus": np.array([1, 2], "i4"),
    "loads_t_p_set_i": np.array([1, 2], "i4"),
    "loads_t_p_set": np.eye(2),
}
SIDE_TABLES = {
    "costs": "generator,fuel,cost_per_mwh,max_mw,mw,price\nRüzgar,,1,9,,\n,gas,2,,,\n=1+1,,,,5,3\n",
    "profiles": "period,hours,demand,wind,load:d3\n2024-10-27T02:00,1,1,0.5,2\nb,2,0.9,0.1,1\n",
}


def mutated(data, rng):
    """Text with a word replaced, a token put in, a line doubled or lost, or its end cut off."""
    for _ in range(rng.randint(1, 2)):
        at, lines = rng.randrange(len(data) + 1), data.split(b"\n")
        line = rng.randrange(len(lines))
        start, stop = rng.choice([m.span() for m in re.finditer(rb"[\w.:-]+", data)] or [(0, 0)])
        data = rng.choice(
            [data[:start] + rng.choice(TOKENS) + data[stop:]] * 5
            + [
                data[:at] + rng.choice(TOKENS) + data[at:],
                b"\n".join(lines[: line + 1] + lines[line:]),
                b"\n".join(lines[:line] + lines[line + 1 :]),
                data[:at],
            ]
        )
    return data


def flipped(data, rng):
    damaged = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        damaged[rng.randrange(len(data))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    return bytes(damaged)


def one_mutated(members, rng):
    name = rng.choice(sorted(members))
    return members | {name: mutated(members[name], rng)}


def survives(damage, rounds, reader=read):
    refused = 0
    for seed in range(rounds):
        try:
            reader(damage(random.Random(seed)))
        except InputError as error:
            assert str(error), seed
            refused += 1
    assert refused


@pytest.fixture(params=[1, pytest.param(15, marks=pytest.mark.validate)], ids=["quick", "long"])
def effort(request):
    return request.param


def written(form, tmp_path):
    write_grid(read(folder()).content, tmp_path / form)
    return (tmp_path / form).read_bytes()


def bundle(members):
    return Bundle("grid", tuple(File(name, data) for name, data in members.items()))


@pytest.mark.parametrize("large", [0, 10**6])
def test_native_csv(effort, large, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE", large)
    members = {file.name: file.data for file in folder().files}
    survives(lambda rng: bundle(one_mutated(members, rng)), 30 * effort)


def test_zip(effort):
    data = folder().packed().data
    survives(lambda rng: flipped(data, rng), 60 * effort)


def test_json(effort, tmp_path):
    data = written("grid.json", tmp_path)
    survives(lambda rng: mutated(data, rng), 60 * effort)


def test_workbook(effort, tmp_path):
    data = written("grid.xlsx", tmp_path)
    parts = unzipped(data)
    survives(lambda rng: flipped(data, rng), 15 * effort)
    survives(lambda rng: zipped(one_mutated(parts, rng)), 40 * effort)


def test_pypsa_folder(effort):
    members = {f"{name}.csv": text.encode() for name, text in PYPSA.items()}
    assert read(bundle(members)).info.format == "PyPSA"
    survives(lambda rng: bundle(one_mutated(members, rng)), 50 * effort)


def test_classic_netcdf(effort, tmp_path):
    with netcdf_file(tmp_path / "n.nc", "w") as file:
        file.createDimension("two", 2)
        for name, values in VARIABLES.items():
            file.createVariable(name, values.dtype, ("two",) * values.ndim)[:] = values
        file.variables["snapshots_snapshot"].units = "hours since 2030-01-01"
    data = (tmp_path / "n.nc").read_bytes()
    assert list(read(data).content.periods.id) == ["2030-01-01T00:00", "2030-01-01T01:00"]
    survives(lambda rng: flipped(data, rng), 60 * effort)


def hdf5():
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.update(VARIABLES)
        file["buses_carrier"] = np.array(["AC", "AC"], dtype=h5py.string_dtype())
    return buffer.getvalue()


def test_hdf5(effort):
    data = hdf5()
    survives(lambda rng: flipped(data[:200], rng) + flipped(data[200:], rng), 4 * effort)


def test_hdf5_that_holds_the_library_in_a_loop(monkeypatch):
    """An object of no size in the heap of texts is never stepped over."""
    monkeypatch.setattr(variables, "PATIENCE_S", 1.0)
    data = hdf5()
    at = data.index(b"GCOL") + 16
    assert "cannot be read as netCDF" in str(refusal(data[:at] + bytes(64) + data[at + 64 :]))


@pytest.mark.parametrize("kind", SIDE_TABLES)
def test_costs_and_profiles(kind, effort):
    grid = read(folder()).content

    def apply(data):
        with suppress(InputError):
            read(data)
        findings, given = Findings(), dict.fromkeys(SIDE_TABLES) | {kind: File("t.csv", data)}
        apply_overlays(grid, **given, demand_mw=None, findings=findings).available_mw()
        findings.raise_errors()

    apply(SIDE_TABLES[kind].encode())
    survives(lambda rng: mutated(SIDE_TABLES[kind].encode(), rng), 50 * effort, apply)
