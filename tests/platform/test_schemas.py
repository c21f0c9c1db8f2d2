"""The published schemas match the models, and the gateway keeps to them."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import openapi_spec_validator
import pytest

from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import DATASET_PATTERN
from gridfare_shared.runtime.upkeep import SERVICES
from scripts.schemas import FOLDER, documents
from tests.platform.grids import two_buses, upload
from tests.support.platform import Platform, environment

pytestmark = pytest.mark.xdist_group("schemas")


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


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    """A platform that leaves most jobs unsolved, since only the gateway's answers matter here."""
    idle = [f"--scale={service}=0" for service in SERVICES if service != "opf-lmp"]
    data = tmp_path_factory.mktemp("target") / "data"
    with Platform(data, *idle, max_requests_per_s=1e6, stop_grace_s=0) as running:
        yield running


def test_schemathesis_finds_no_server_error_and_no_undeclared_answer(target, tmp_path):
    """Half of the ids that it sends are real, so that it gets past the lookups."""
    job = target.submit(grid=upload(target.http, two_buses()), wait=120)["id"]
    (tmp_path / "schemathesis.toml").write_text(
        f"""
        [dictionaries]
        ids.values = ["{job}", "example:msdp11"]
        tables.values = ["prices", "flows"]
        [parameters]
        "path.id" = {{ dictionary = "ids", probability = 0.5 }}
        "path.table" = {{ dictionary = "tables", probability = 0.5 }}
        "body.grid" = "example:msdp11"
        "query.wait" = 0
        """
    )
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{target.url}/openapi.json"),
        *("--checks", checks, "--phases", "coverage,fuzzing", "--max-examples", "10"),
        *("--seed", "1", "--suppress-health-check", "all", "--request-timeout", "120"),
    ]
    ran = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout[-6000:] + ran.stderr[-2000:]
    assert target.metric("gridfare_http_requests_total") > 1000


def edges(schema, datasets):
    """The values at the edges of what an option's schema allows."""
    for member in schema.get("anyOf", [schema]):
        yield from member.get("enum", [])
        yield from (member[bound] for bound in ("minimum", "maximum") if bound in member)
        if member.get("type") == "boolean":
            yield not schema.get("default")
        if member.get("pattern") == DATASET_PATTERN:
            yield from datasets


@pytest.mark.parametrize("name", ANALYSES)
def test_no_planner_fails_on_an_option_at_its_edge(target, name):
    """Schemathesis sets many options at once, so few of its requests get as far as a planner."""
    datasets = ("example:contracts4", "example:contracts4.contracts", "example:turkey-2008-03-23")
    needed = {
        "game": {"grid": datasets[2], "up": 100},
        "losses": {"grid": datasets[0], "contracts": datasets[1]},
    }
    base = needed.get(name, {"grid": upload(target.http, two_buses())})
    assert target.submit(name, **base)["status"] != "failed"
    for option, schema in ANALYSES[name].request.model_json_schema()["properties"].items():
        for value in edges(schema, datasets):
            response = target.http.post(f"/v1/{name}", json=base | {option: value})
            assert response.status_code in (202, 422), (option, value)
