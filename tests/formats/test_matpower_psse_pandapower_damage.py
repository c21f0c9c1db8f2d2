"""Seeded damage to each format gives a grid or findings, and nothing else."""

import json
import random
import re
import time

import pandapower as pp
import pytest

from gridfare_shared.errors import InputError
from tests.formats.matpower_psse_pandapower import read
from tests.formats.pandapower_samples import oddities
from tests.formats.psse_samples import everything, solved_sample
from tests.formats.test_matpower import fields, mat
from tests.support.grids import case

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WORDS = [
    "0",
    "-1",
    "1",
    "2",
    "3",
    "4",
    "0.5",
    "1e-320",
    "1e-200",
    "9e14",
    "1e308",
    "1e999",
    "99999999999",
    "nan",
    "inf",
    "-Inf",
    "x",
    "'",
    '"',
    ",",
    ";",
    "/",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "%",
    "...",
    "Q",
    "@!",
    ":",
    "=",
    "end",
    "if",
    "é",
    "٣",
    "\x00",
    "\n",
]
VALUES = [None, 0, -1, 1, 0.5, 1e-320, 1e-200, 9e14, 1e308, 10**400, float("inf"), True, False]
VALUES += ["", "x", "b", "lv", "Ideal", "\ud800", [], [[1]], [[0, 1, "x"]], {}, {"coordinates": 1}]


def damage_bytes(rng, data):
    at = rng.randrange(len(data))
    return rng.choice(
        [
            data[:at],
            data[:at] + data[at + rng.randrange(1, 40) :],
            *(data[:at] + bytes([byte]) + data[at + 1 :] for byte in (0, 255, rng.randrange(256))),
            data[:at] + rng.randbytes(4) + data[at + 4 :],
        ]
    )


def damage_text(rng, data):
    if rng.random() < 0.15:
        return damage_bytes(rng, data)
    if rng.random() < 0.2:
        lines = data.split(b"\n")
        at = rng.randrange(len(lines))
        lines[at : at + 1] = rng.choice([[], [lines[at]] * 2, [rng.choice(lines)]])
        return b"\n".join(lines)
    parts = re.split(rb"([\w.]+)", data)
    for _ in range(rng.choice([1, 1, 3])):
        parts[rng.randrange(len(parts) // 2) * 2 + 1] = rng.choice(WORDS).encode()
    return b"".join(parts)


def damage_json(rng, data):
    if rng.random() < 0.15:
        return damage_text(rng, data)
    stored = json.loads(data)
    net = stored["_object"]
    name = rng.choice(list(net))
    if not isinstance(net[name], dict) or rng.random() < 0.05:
        net[name] = rng.choice(VALUES)
    else:
        frame = json.loads(net[name]["_object"])
        part = rng.choice([frame["index"], frame["columns"], *[rng.choice(frame["data"])] * 8])
        for _ in range(rng.choice([1, 1, 3])):
            part[rng.randrange(len(part))] = rng.choice(VALUES)
        net[name]["_object"] = json.dumps(frame)
    return json.dumps(stored).encode()


def m_text():
    text = re.sub("%.*\n", "\n", case("case30pwl").read_text())
    return text + (
        "mpc.dcline = [1 2 1 20 0 0 0 1 1 0 50 -1 2 -3 4 0.5 0.02];\n"
        "mpc.dclinecost = [2 0 0 2 1.5 0];\nmpc.genfuel = {'a';'b';'c';'d';'e';'f'};\n"
        "define_constants; k = sqrt(4);\nif k\nmpc.bus(:, [PD QD]) = mpc.bus(:, 3:4) / k^2;\nend\n"
    )


def pandapower_json():
    net = oddities()
    pp.create_poly_cost(net, 0, "gen", 10)
    pp.create_poly_cost(net, 0, "dcline", 1)
    pp.create_pwl_cost(net, 0, "ext_grid", [[-9, 5, 3], [5, 90, 8]])
    stored = json.loads(pp.to_json(net))
    stored["_object"] = {
        name: value
        for name, value in stored["_object"].items()
        if name in ("f_hz", "version") or (hasattr(net[name], "columns") and len(net[name]))
    }
    return json.dumps(stored).encode()


def small_mat(**options):
    return mat({"mpc": fields(case("case5").read_text() + "mpc.bus_name = {'a'};")}, **options)


SAMPLES = {
    "m": (lambda: m_text().encode(), damage_text),
    "mat": (small_mat, damage_bytes),
    "compressed mat": (lambda: small_mat(do_compression=True), damage_bytes),
    "raw 33": (lambda: solved_sample().encode(), damage_text),
    "raw 35": (lambda: everything(35).encode(), damage_text),
    "pandapower": (pandapower_json, damage_json),
}


@pytest.mark.parametrize("trials", [80, pytest.param(800, marks=pytest.mark.validate)])
@pytest.mark.parametrize("sample", SAMPLES)
def test_damage_gives_findings_and_never_a_crash(sample, trials):
    build, damage = SAMPLES[sample]
    clean, refused = build(), 0
    assert read(clean).info.kind == "grid"
    for seed in range(trials):
        data, start = damage(random.Random(seed), clean), time.process_time()
        try:
            read(data).info.model_dump_json()
        except InputError as error:
            refused += 1
            assert error.findings[0].message
            error.problem().model_dump_json()
        except Exception as error:
            error.add_note(f"Seed {seed}")
            raise
        assert time.process_time() - start < 10, f"Seed {seed} hangs"
    assert refused > trials / 10
