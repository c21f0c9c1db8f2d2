"""Writes tests/platform/data-folders/<version>, which every later release must be able to open.

Run it once a release, from the repository's root: `python -m scripts.data_folder`.
"""

import json
import shutil
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from gridfare_shared.runtime.leases import Lease
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.settings import Settings
from tests.platform.grids import two_buses, upload, zipped
from tests.support.platform import ROOT, Platform

FOLDERS = ROOT / "tests" / "platform" / "data-folders"


def fill(data):
    """Datasets, and a job in each state. Returns their ids."""
    with Platform(data) as platform:
        grid = upload(platform.http, two_buses())
        zones = upload(platform.http, zipped(zones="bus,zone|north,all|south,all"))
        ids = {"grid": grid, "zones": zones}
        key = {"Idempotency-Key": "kept"}
        solved = platform.http.post("/v1/prices?wait=120", json={"grid": grid}, headers=key)
        ids["succeeded"] = solved.json()["id"]
        short = upload(platform.http, two_buses(load_mw=700))
        ids["failed"] = platform.submit(grid=short, wait=120)["id"]

    with Platform(data, "--scale", "opf-lmp=0", lease_s=600) as platform:
        ids["running"] = platform.submit(grid=grid)["id"]
        redis = platform.redis()
        redis.rpop("opf-lmp")
        (step,) = redis.hkeys(f"gf:steps:{ids['running']}")
        records = Records(Settings(redis_url=platform.redis_url, lease_s=600))
        Lease(ids["running"], step, "interrupted").claim(records)
        ids["queued"] = platform.submit(grid=grid, design="zonal", zones=zones)["id"]
        ids["cancelled"] = platform.submit(grid=grid)["id"]
        platform.http.delete(f"/v1/jobs/{ids['cancelled']}")
    return ids


def main():
    out = FOLDERS / version("gridfare")
    if out.exists():
        return f"{out} is there already. A released folder is never rewritten."
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "data")
        ids = fill(data)
        for name in ("redis", "store"):
            shutil.copytree(data / name, out / name)
    (out / "ids.json").write_text(json.dumps(ids, indent=2) + "\n")
    print(f"Wrote {out}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
