"""This release opens the data folder of every release, and finishes the jobs left in it."""

import json
import shutil
from importlib.metadata import version

import pytest

from scripts.data_folder import FOLDERS
from tests.support.platform import Platform


def test_this_release_has_left_a_folder():
    assert (FOLDERS / version("gridfare")).is_dir(), "Run: python -m scripts.data_folder"


@pytest.mark.parametrize("release", sorted(path.parent.name for path in FOLDERS.glob("*/ids.json")))
def test_a_released_folder_opens(release, tmp_path):
    data = shutil.copytree(FOLDERS / release, tmp_path / "data")
    ids = json.loads((data / "ids.json").read_text())
    with Platform(data, retention_days=0) as platform:

        def prices(id):
            assert platform.job(id, wait=120)["status"] == "succeeded"
            return [
                row["price"] for row in platform.http.get(f"/v1/jobs/{id}/tables/prices").json()
            ]

        assert len(platform.http.get("/v1/jobs").json()["jobs"]) == 5
        assert len(platform.http.get("/v1/datasets").json()["datasets"]) == 3
        assert platform.job(ids["failed"])["error"]["code"] == "infeasible"
        assert platform.job(ids["cancelled"])["status"] == "cancelled"
        assert prices(ids["succeeded"]) == pytest.approx([10, 50])
        assert prices(ids["running"]) == pytest.approx([10, 50])
        assert prices(ids["queued"]) == pytest.approx([10, 10])  # One zone hides the line's limit.
        assert prices(platform.submit(grid=ids["grid"])["id"]) == pytest.approx([10, 50])
        key = {"Idempotency-Key": "kept"}
        again = platform.http.post("/v1/prices", json={"grid": ids["grid"]}, headers=key)
        assert again.json()["id"] == ids["succeeded"]
