"""Nodal prices against HiGHS and Clarabel used plainly, and against PyPSA."""

import logging
import re
import time
import warnings

import clarabel
import highspy
import numpy as np
from scipy import sparse

import gridfare
from benchmarks.measure import REFERENCE, Figure, best_seconds, command
from gridfare_shared.grid.build import grid_frames
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.topology import incidence
from tests.support.grids import PGLIB, case, model
from tests.support.peers import QUIET, rts_day, secure_pypsa, to_pypsa


def ours(source, repeats=3, **options):
    """The best `solve_s`, which includes building the model and the tables, and the cost."""
    with gridfare.Client() as client:
        grid = client.upload(source)
        summaries = [client.prices(grid, **options).summary for _ in range(repeats)]
    return min(summary["solve_s"] for summary in summaries), summaries[0]["total_cost"]


def parts(grid):
    """In per unit, under the admittance model: b, the limits on flow, M less a bus, and C."""
    lines, units, buses = grid.branches, grid.generators, len(grid.buses)
    b = lines.x_pu / (lines.r_pu**2 + lines.x_pu**2)
    limit = np.minimum(lines.limit_mw / 100, np.abs(b) * np.radians(lines.max_angle_deg))
    placed = (np.ones(len(units)), (units.bus, np.arange(len(units))))
    at_bus = sparse.csr_array(placed, shape=(buses, len(units)))
    return b, limit, incidence(buses, lines.from_bus, lines.to_bus)[:, 1:], at_bus


def highs_with_all_angles(grid):
    """Seconds and cost of the linear program with every angle and every limit."""
    start, units, lines = time.perf_counter(), grid.generators, grid.branches
    b, limit, ends, at_bus = parts(grid)
    flows, demand = sparse.diags_array(b) @ ends, grid.demand_mw()[0] / 100
    leaving = incidence(len(grid.buses), lines.from_bus, lines.to_bus).T
    rows = sparse.block_array([[at_bus, -leaving @ flows], [None, flows]], format="csr")
    free = np.full(ends.shape[1], np.inf)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addVars(
        rows.shape[1], np.append(units.min_mw / 100, -free), np.append(units.max_mw / 100, free)
    )
    highs.changeColsCost(len(units), np.arange(len(units)), 100 * units.cost_per_mwh)
    bounds = (np.append(demand, -limit), np.append(demand, limit))
    highs.addRows(rows.shape[0], *bounds, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.run()
    return time.perf_counter() - start, highs.getObjectiveValue() + units.cost_per_h.sum()


def clarabel_alone(grid):
    """Seconds and cost of the sparse problem in outputs, flows and angles, at default settings."""
    start, units, lines = time.perf_counter(), grid.generators, grid.branches
    b, limit, ends, at_bus = parts(grid)
    leaving = incidence(len(grid.buses), lines.from_bus, lines.to_bus).T
    scale = 1 / np.where(b == 0, 1.0, np.abs(b))
    angles = -sparse.diags_array(b * scale) @ ends
    equal = sparse.block_array(
        [[at_bus, -leaving, None], [None, sparse.diags_array(scale), angles]]
    )
    bounded = sparse.eye_array(len(units) + len(b), equal.shape[1])
    rest = np.zeros(equal.shape[1] - len(units))
    limits = [units.max_mw / 100, limit, -units.min_mw / 100, limit]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(np.append(200 * units.cost_per_mw2h, rest))),
        np.append(units.cost_per_mwh, rest),
        sparse.csc_matrix(sparse.vstack([equal, bounded, -bounded])),
        np.concatenate([grid.demand_mw()[0] / 100, 0 * b, *limits]),
        [clarabel.ZeroConeT(equal.shape[0]), clarabel.NonnegativeConeT(2 * bounded.shape[0])],
        settings,
    ).solve()
    return time.perf_counter() - start, 100 * solution.obj_val + units.cost_per_h.sum()


def faster(name, peer, own, target):
    (peer_s, peer_cost), (own_s, own_cost) = peer, own
    assert abs(own_cost / peer_cost - 1) < 1e-5, (name, own_cost, peer_cost)
    return Figure(name, peer_s / own_s, "× faster", target, detail=f"{own_s:.3f} s, {peer_s:.3f} s")


def against_highs():
    for name in ("9241_pegase", "13659_pegase"):
        path = case(f"pglib_opf_case{name}")
        grid = model(path)
        peer = min(highs_with_all_angles(grid) for _ in range(3))
        yield faster(f"{name}, HiGHS with all angles", peer, ours(path, dc_model="admittance"), 8)


def against_clarabel():
    ratios, totals = {}, np.zeros(2)
    for path in PGLIB.glob("*.m"):
        if int(re.search(r"case(\d+)", path.stem)[1]) <= 30_000:
            peer_s, peer_cost = clarabel_alone(model(path))
            own_s, cost = ours(path, repeats=1, dc_model="admittance")
            assert abs(cost / peer_cost - 1) < 1e-4, (path.stem, cost, peer_cost)
            ratios[path.stem] = own_s / max(peer_s, 0.1 / 3)
            totals += (own_s, peer_s)
    worst = max(ratios, key=ratios.get)
    detail = f"{worst}; all {len(ratios)}: {totals[0]:.1f} s, {totals[1]:.1f} s"
    yield Figure(
        "Worst PGLib case, Clarabel alone", ratios[worst], "× its time", at_most=3, detail=detail
    )


def against_pypsa():
    import pypsa

    warnings.simplefilter("ignore", FutureWarning)
    logging.disable(logging.WARNING)
    tables = grid_frames(model(REFERENCE / "data/germany"))
    for name, target in (("with storage", 5), ("without storage", 25)):
        peer = pypsa.Network(REFERENCE / "data/germany")
        if name == "without storage":
            peer.remove("StorageUnit", peer.storage_units.index)
            del tables["storage"]
        peer_s = best_seconds(lambda peer=peer: peer.optimize(**QUIET), repeats=2)
        yield faster(
            f"The German day {name}, PyPSA", (peer_s, peer.objective), ours(tables), target
        )

    tables = rts_day(rating=0.75)
    tables["generators"] = tables["generators"].drop(columns=["cost_per_h", "min_mw"])
    grid, peer = model(tables), to_pypsa(tables)
    outages = grid.branches.id[~DcNetwork(grid).splits]
    peer_s = best_seconds(lambda: secure_pypsa(peer, outages), repeats=1)
    yield faster(
        "N-1 on 73 buses for a day, PyPSA", (peer_s, peer.objective), ours(tables, n_1=True), 10
    )


def run():
    yield from against_highs()
    yield from against_pypsa()
    yield from against_clarabel()
    seconds, peak_mb = command("prices", case("pglib_opf_case78484_epigrids"))
    yield Figure(
        "78,484 buses, whole command", peak_mb, "MB", at_most=4000, detail=f"{seconds:.0f} s"
    )
