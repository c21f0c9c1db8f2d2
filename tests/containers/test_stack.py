"""The Compose stack as an operator starts it: its results, its monitoring and its defaults."""

import pytest
import yaml

import gridfare
from gridfare_shared.runtime.upkeep import SERVICES
from tests.containers.monitoring import ALERTS, PANEL_QUERIES, metrics_named
from tests.containers.stack import MARKS, Compose, eventually, log_lines, shell
from tests.platform.grids import problem
from tests.support.platform import assert_same_result

pytestmark = MARKS

SECRETS = {"REDIS_PASSWORD": "0123456789abcdef", "GRIDFARE_API_KEYS": "desk:0123456789abcdef"}


@pytest.fixture(scope="module")
def study(stack):
    with gridfare.Client(stack.url("gateway"), api_key=stack.keys["desk"]) as client:
        return client.study("example:turkey", counts=[3])


def test_a_study_gives_the_same_tables_as_in_process(study, client):
    parts = {name.partition("/")[0] for name in study.tables}
    assert parts >= {"prices", "powerflow", "trace", "tariff", "zones", "game"}
    assert_same_result(study, client.study("example:turkey", counts=[3]))


def test_prometheus_finds_every_replica(stack):
    expected = dict.fromkeys(SERVICES, 1) | {"opf-lmp": 3, None: 1}  # The last is the gateway.
    eventually(lambda: stack.query("sum by (worker) (up)", "worker") == expected, "the targets")


def test_prometheus_shows_the_latency_of_all_six_services(stack, study):
    def timed():
        median = "histogram_quantile(0.5, sum by (le, service) (gridfare_solver_seconds_bucket))"
        return {name for name, seconds in stack.query(median, "service").items() if seconds > 0}

    eventually(lambda: timed() == set(SERVICES), "a latency from each service")


def test_the_alerts_and_the_dashboard_name_real_metrics_and_labels(stack, study):
    for name, labels in metrics_named():
        found = eventually(lambda: stack.prometheus("query", query=name)["data"]["result"], name)  # noqa: B023
        assert labels <= {label for series in found for label in series["metric"]}, name
    for query in PANEL_QUERIES.values():
        assert stack.prometheus("query", query=query)["status"] == "success"
    (group,) = stack.prometheus("rules")["data"]["groups"]
    assert [rule["name"] for rule in group["rules"]] == [rule["alert"] for rule in ALERTS]


def test_every_container_is_healthy_and_none_is_root(stack):
    def health():
        return [c.attrs["State"]["Health"]["Status"] for c in stack.containers()]

    eventually(lambda: health() == ["healthy"] * 11, "the health checks")
    for container in stack.containers():
        assert shell(container, "id -u") != "0"


def test_the_gateway_needs_a_key_and_redis_its_password(stack):
    problem(stack.http.get("/v1/jobs", headers={"X-API-Key": ""}), 401, "unauthorized")
    redis = stack.container("redis")
    assert "NOAUTH" in shell(redis, "unset REDISCLI_AUTH; redis-cli ping || true")
    assert shell(redis, "redis-cli config get appendonly").split() == ["appendonly", "yes"]


def test_logs_are_json_with_the_job_and_no_secret(stack, study):
    (job,) = [job["id"] for job in stack.get("/v1/jobs")["jobs"] if job["analysis"] == "study"]
    for service in ("gateway", "zoning"):
        lines = log_lines(stack.container(service))
        assert job in {line.get("job") for line in lines}
        assert not any(secret in str(lines) for secret in (stack.password, *stack.keys.values()))


def test_by_default_the_images_are_public_and_two_ports_open_on_loopback(engine, tmp_path):
    services = yaml.safe_load(Compose(tmp_path, **SECRETS)("config"))["services"]
    ports = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert set(ports) == {"gateway", "prometheus"}
    assert all("127.0.0.1" in str(port) for (port,) in ports.values())
    assert services["redis"]["image"].startswith("redis:")
    assert services["prometheus"]["image"].startswith("prom/prometheus:")
    assert services["gateway"]["build"]["args"]["PYTHON_IMAGE"].startswith("python:")


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(engine, tmp_path, missing):
    with pytest.raises(AssertionError, match=r"Set it in \.env"):
        Compose(tmp_path, **SECRETS | {missing: ""})("config")
