"""The .m language, the meaning of a case, and .mat files."""

import io
import struct
import zlib

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from gridfare_shared.errors import InputError
from gridfare_shared.formats.grids._matpower.matfile import read_variables
from gridfare_shared.formats.grids._matpower.script import run_script
from tests.formats.matpower_psse_pandapower import errors, notes, read, same_grid, table
from tests.support.grids import MATPOWER, case, model

SMALL = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10 3  0  0 0 0 1 1 0   0 1 1.1 0.9;
    35 1 90 30 2 5 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    10 0 0 99 -99 1 100 0 200 0;
    10 0 0 99 -99 1 100 1 200 0;
];
mpc.branch = [
    10 35 0.01 0.1 0.02 0 0 0 0 0 1 0 0;
];
"""
NEXT_LINE = SMALL.count("\n") + 1


def with_cost(row):
    return f"{SMALL}mpc.gencost = [\n{row}\n{row}\n];\n"


def price(client, tmp_path, text):
    (tmp_path / "case.m").write_text(text)
    return client.prices(tmp_path / "case.m")


def test_zeros_mean_no_limit_and_ids_are_the_users():
    grid = read(SMALL).content
    lines = grid.branches
    assert (lines.limit_mw[0], lines.tap[0]) == (np.inf, 1)
    assert (lines.min_angle_deg[0], lines.max_angle_deg[0]) == (-np.inf, np.inf)
    assert list(grid.buses.id) == ["10", "35"]
    assert np.isnan(grid.buses.kv[0])
    assert list(grid.loads.id) == ["35"]
    assert list(grid.active().generators.id) == ["2"]


@pytest.mark.parametrize(
    ("given", "limits"),
    [("-360 360", (-np.inf, np.inf)), ("-30 360", (-30, np.inf)), ("0 20", (0, 20))],
)
def test_angle_limits(given, limits):
    lines = read(SMALL.replace("1 0 0;", f"1 {given};")).content.branches
    assert (lines.min_angle_deg[0], lines.max_angle_deg[0]) == limits


def test_negative_values_and_conductance_are_valid():
    grid = model(case("case300"))
    assert (grid.loads.mw < 0).any()
    assert (grid.branches.x_pu < 0).any()
    assert (grid.buses.shunt_mw > 0).any()
    assert "9533" in grid.buses.id
    assert (model(case("case89pegase")).generators.min_mw < 0).any()


@pytest.mark.parametrize(
    ("statements", "mw"),
    [
        ("mpc.bus(2, 3) = 2 + 3 * 4 ^ 2 / 8;", 8),
        ("mpc.bus(2, 3) = -2^2 + 2^-1 + 2^3^2;", 60.5),
        ("k = 1.5d1; mpc.bus(2, 3) = sqrt(k + 1), ", 4),
        ("pf = 0.6; mpc.bus(:, 3) = mpc.bus(:, 3) * sin(acos(pf));", 72),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus;\nmpc.bus(:, P) = mpc.bus(:, P) / 1e3;", 0.09),
        ("define_constants; mpc.bus(:, [PD, QD]) = mpc.bus(:, [QD PD]);", 30),
        ("mpc.bus(2, 3:4) = [5 -1];", 5),
        ("mpc.bus(2, 3:4) = [5 - 1, 2];", 4),
        ("mpc.bus(:, 3) = mpc.bus(:, 3) .* ... by element\n mpc.bus(:, 5);", 180),
        ("if 0\n k = find(x > 1);\n for i = 1:3\n mpc.bus(2, 3) = 1;\n end\nend", 90),
        ("if 0\n mpc.bus(2, 3) = 1;\nelseif 1\n mpc.bus(2, 3) = 2;\nelse\n x = y;\nend", 2),
        ("%{\nmpc.bus(2, 3) = 1;\n%}\n% mpc.bus(2, 3) = 2;", 90),
        ("old = mpc.bus; mpc.bus(2, 3) = 1; mpc.bus = old;", 90),
        ("return;\nmpc.bus(2, 3) = 1;", 90),
    ],
)
def test_statements_after_the_matrices_are_followed(statements, mw):
    assert table(SMALL + statements, "loads").mw["35"] == pytest.approx(mw)


def test_arithmetic_within_a_matrix():
    loads = table(SMALL.replace("90 30", "50/3, -12/sqrt(9)"), "loads")
    assert (loads.mw["35"], loads.mvar["35"]) == pytest.approx((50 / 3, -4))


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(end, 3) = 1;",
        "mpc.bus(3, 3) = 1;",
        "mpc.bus(2, :) = [];",
        "mpc.bus(2, 3) += 1;",
        "mpc.bus(2, 3) == 1",
        "mpc.bus(:, 3) = mpc.bus(:, 3)';",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "mpc.bus(mpc.bus(:, 2) == 1, 3) = 0;",
        "for k = 1:2, mpc.bus(k, 3) = 0; end",
        "if mpc.baseMVA > 1, mpc.baseMVA = 1; end",
        "if 1",
        "mpc.gencost = [2 0 0 2 1 0",
        "load other.mat",
        "x = " + "(" * 500 + "1" + ")" * 500,
    ],
    ids=lambda text: text[:40],
)
def test_anything_else_is_refused_by_line(statement):
    assert {finding.row for finding in errors(SMALL + statement)} == {NEXT_LINE}


def test_nothing_is_executed(tmp_path):
    found = errors(f"{SMALL}system('touch {tmp_path}/x');\nx = eval('1');")
    assert [finding.row for finding in found] == [NEXT_LINE, NEXT_LINE + 1]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("old", "new", "row", "words"),
    [
        ("90 30", "90", 6, "12 values"),
        ("90 30", "9O 30", 6, '"O"'),
        ("90 30", "NaN 30", 6, "NaN"),
        ("35 1 90", "35 7 90", 6, "bus type"),
        ("10 35 0.01", "10 36 0.01", 13, '"36" is not in'),
    ],
)
def test_a_fault_in_a_matrix_names_its_line(old, new, row, words):
    text = SMALL.replace(old, new).replace("0.9;\n]", "0.9;\n 40 1 0 0 0 0 1 1 0 1 1 1 1]")
    (finding,) = errors(text)
    assert finding.row == row
    assert words in finding.message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    text = SMALL + "mpc.bus_name = {'Zürich'; 'O''Hare % 1'};\n"
    saved = text.replace("\n", newline).encode(encoding)
    assert same_grid(saved, text)
    assert list(table(saved, "buses").name) == ["Zürich", "O'Hare % 1"]


def test_what_is_not_modelled_is_named():
    text = SMALL.replace("200 0;", "200 0 0 9 0 0 0 0 0 5 0 0 0;").replace("0.02 0 0", "0.02 5 7")
    said = " ".join(notes(text + "mpc.reserves.req = 9; mpc.if.lims = [1 2]; mpc.genfuel = {'a'};"))
    for name in ("if, reserves", "capability curves", "ramp rates", "RATE_A", "genfuel"):
        assert name in said


def test_a_cubic_cost_with_a_zero_lead_is_quadratic(client, tmp_path):
    result = price(client, tmp_path, with_cost("2 0 0 4 0 0.1 20 7"))
    assert result.summary["total_cost"] == pytest.approx(0.1 * 92**2 + 20 * 92 + 7)


def test_a_real_cubic_cost_names_its_generator_and_line():
    last = errors(with_cost("2 0 0 4 1 0.1 20 7"))[-1]
    assert 'generator "2"' in last.message
    assert last.row == NEXT_LINE + 2


def test_a_piecewise_cost_follows_its_points(client, tmp_path):
    result = price(client, tmp_path, with_cost("1 0 0 3 20 500 50 800 200 3800"))
    assert result.summary["total_cost"] == pytest.approx(800 + 42 * 20)


def test_a_cost_that_is_not_convex_only_by_rounding_is_accepted(client):
    offers = model(case("case_RTS_GMLC")).offers
    assert ((np.diff(offers.price) < 0) & (np.diff(offers.generator) == 0)).any()
    total = client.prices(case("case_RTS_GMLC")).summary["total_cost"]
    assert total == pytest.approx(225806.07, abs=0.05)  # MATPOWER 8.1's rundcopf.


@pytest.mark.parametrize("row", ["1 0 0 3 0 0 50 1500 200 3000", "2 0 0 3 -0.1 20 0"])
def test_a_cost_that_is_not_convex_names_its_generator(client, tmp_path, row):
    with pytest.raises(InputError, match='generator "2" is not convex'):
        price(client, tmp_path, with_cost(row))


def test_reactive_cost_rows_are_accepted_and_named(client):
    with_q, without = (client.prices(case(name)).summary for name in ("case9Q", "case9"))
    assert with_q["total_cost"] == pytest.approx(without["total_cost"])
    assert any("reactive power" in text for text in with_q["assumptions"])


def test_an_hvdc_line_keeps_its_ends_and_losses():
    link = "mpc.dcline = [10 35 1 20 0 0 0 1.01 0.99 -5 50 -1 2 -3 4 0.5 0.02];\n"
    row = table(SMALL + link + "mpc.dclinecost = [2 0 0 2 1.5 0];", "links").loc["1"]
    assert (row.from_bus, row.to_bus, row.p_mw, row.min_mw, row.max_mw) == ("10", "35", 20, -5, 50)
    assert (row.loss_mw, row.loss_fraction, row.cost_per_mwh) == (0.5, 0.02, 1.5)


def mat(variables, **options):
    buffer = io.BytesIO()
    savemat(buffer, variables, **options)
    return buffer.getvalue()


def fields(text):
    return {
        name: np.array(value, dtype=object)[:, np.newaxis] if isinstance(value, list) else value
        for name, value in run_script("case.m", text).case.items()
    }


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", ["case14", "case30pwl", "case33bw", "case_RTS_GMLC"])
def test_mat_gives_the_same_grid_as_m(name, compressed):
    text = case(name).read_text()
    saved = mat({"mpc": fields(text)}, do_compression=compressed)
    assert read(saved).info.format == "MATPOWER .mat"
    assert same_grid(saved, text)


def test_mat_in_its_other_shapes():
    mpc = fields(SMALL)
    assert same_grid(mat(mpc), SMALL)
    assert same_grid(mat({"results": mpc | {"baseMVA": np.uint8(100)}}), SMALL)
    named = mat({"mpc": mpc | {"bus_name": ["İzmir", "Van"]}, "other": mpc})
    assert list(table(named, "buses").name) == ["İzmir", "Van"]
    assert "not: other" in notes(named)[0]


def test_flows_of_a_solved_version_1_case_are_not_angle_limits():
    mpc = fields(SMALL.replace("1 0 0;", "1 92 30 -91 -29;"))
    del mpc["version"]
    assert same_grid(mat(mpc), SMALL)


@pytest.mark.parametrize("path", sorted(MATPOWER.parent.glob("lib/t/*.mat")), ids=lambda p: p.stem)
def test_files_that_matlab_wrote_read_as_scipy_reads_them(path):
    theirs = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    ours = read_variables(path.read_bytes())
    assert ours.keys() == theirs.keys()
    for name, value in theirs.items():
        if value.dtype.kind in "fiu" and value.size:
            np.testing.assert_array_equal(ours[name], value)


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (mat({"x": 1}), "no MATPOWER case, only: x"),
        (mat({"a": fields(SMALL), "b": fields(SMALL)}), "several cases"),
        (mat({"mpc": fields(SMALL)})[:-40], "cut short"),
        (mat({"mpc": fields(SMALL) | {"bus": np.ones((2, 13)) * 1j}}), "real numbers"),
        (mat({"mpc": fields(SMALL) | {"gencost": "cheap"}}), "real numbers"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "7.3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mat_file_that_cannot_be_used_says_why(saved, words):
    assert words in errors(saved)[0].message


def test_a_mat_file_may_not_unpack_without_bound(monkeypatch):
    monkeypatch.setattr("gridfare_shared.formats.grids._matpower.matfile._MAX_BYTES", 10_000)
    packed = zlib.compress(bytes(1_000_000))
    saved = mat({}) + struct.pack("<II", 15, len(packed)) + packed
    assert "unpacks to more than" in errors(saved)[0].message
