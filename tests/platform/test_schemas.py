"""The published schemas match the models, and the gateway keeps to them."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import openapi_spec_validator

from scripts.schemas import FOLDER, documents
from tests.platform.grids import two_buses, upload
from tests.support.platform import Platform, environment


def test_the_schemas_have_not_drifted():
    kept = {path.relative_to(FOLDER).as_posix(): path for path in FOLDER.rglob("*.json")}
    texts = {name: path.read_text(encoding="utf-8") for name, path in kept.items()}
    stale = sorted({name for name, _ in texts.items() ^ documents().items()})
    assert not stale, "Run: make schemas"


def test_the_schemas_are_valid():
    generated = {name: json.loads(text) for name, text in documents().items()}
    openapi_spec_validator.validate(generated.pop("openapi.json"))
    for schema in generated.values():
        jsonschema.Draft202012Validator.check_schema(schema)
        assert schema["properties"]["version"]["const"] == 1


def test_schemathesis_finds_no_server_error_and_no_undeclared_answer(tmp_path):
    """Half of the ids that it sends are real, so that it gets past the lookups."""
    with Platform(tmp_path / "data", max_requests_per_s=1e6, stop_grace_s=0) as platform:
        grid = upload(platform.http, two_buses())
        job = platform.submit(grid=grid, wait=120)["id"]
        (tmp_path / "schemathesis.toml").write_text(
            f"""
            [dictionaries]
            ids.values = ["{job}", "{grid}"]
            grids.values = ["{grid}", "example:bialek4", "example:msdp11"]
            tables.values = ["prices", "flows"]
            waits.values = [0, 0.01]
            [parameters]
            "path.id" = {{ dictionary = "ids", probability = 0.5 }}
            "path.table" = {{ dictionary = "tables", probability = 0.5 }}
            "body.grid" = {{ dictionary = "grids", probability = 0.8 }}
            "query.wait" = {{ dictionary = "waits" }}
            """
        )
        checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
        command = [
            *(
                Path(sys.executable).with_name("schemathesis"),
                "run",
                f"{platform.url}/openapi.json",
            ),
            *("--checks", checks, "--phases", "coverage,fuzzing", "--max-examples", "15"),
            *("--seed", "1", "--suppress-health-check", "all", "--request-timeout", "120"),
        ]
        ran = subprocess.run(
            command, cwd=tmp_path, env=environment(), capture_output=True, text=True
        )
        assert ran.returncode == 0, ran.stdout[-6000:] + ran.stderr[-2000:]
        assert platform.metric("gridfare_http_requests_total") > 500
        assert platform.metric("gridfare_http_requests_total", status="500") == 0
