"""What can be checked of the deployment's files with no container."""

import re
import shutil
from collections import defaultdict

import pytest
import yaml

from gridfare_shared.runtime.settings import MB, Settings
from gridfare_shared.runtime.upkeep import SERVICES
from tests.containers.monitoring import ALERTS, DEPLOY, PANEL_QUERIES, PANELS
from tests.containers.stack import MARKS, run
from tests.support.platform import ROOT

pytestmark = MARKS

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SETTINGS = {f"GRIDFARE_{name.upper()}" for name in Settings.model_fields}


@pytest.fixture
def promtool():
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    return lambda *arguments: run("promtool", *arguments)


@pytest.fixture(scope="module")
def manifests():
    """By kind, then name."""
    folder, found = DEPLOY / "kubernetes", defaultdict(dict)
    for name in yaml.safe_load((folder / "kustomization.yaml").read_text())["resources"]:
        for document in yaml.safe_load_all((folder / name).read_text()):
            for item in document.get("items", [document]):
                found[item["kind"]][item["metadata"]["name"]] = item
    return found


def test_every_alert_fires_when_it_should_and_not_before(promtool):
    assert "SUCCESS" in promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")
    cases = DEPLOY / "prometheus/alerts.test.yml"
    assert "SUCCESS" in promtool("test", "rules", cases)
    checks = [c for t in yaml.safe_load(cases.read_text())["tests"] for c in t["alert_rule_test"]]
    for rule in ALERTS:
        firing = {"exp_alerts" in check for check in checks if check["alertname"] == rule["alert"]}
        assert firing == {True, False}
        assert rule["alert"] in (ROOT / "docs/deployment.md").read_text()


def test_the_dashboards_queries_parse(promtool, tmp_path):
    rules = [{"record": f"panel{k}", "expr": q} for k, q in enumerate(PANEL_QUERIES.values())]
    (tmp_path / "rules.yml").write_text(yaml.dump({"groups": [{"name": "all", "rules": rules}]}))
    assert f"{len(PANELS)} rules found" in promtool("check", "rules", tmp_path / "rules.yml")


def test_compose_passes_on_every_setting_that_it_does_not_fix():
    fixed = ("DATA", "STORE", "HOST", "PORT", "WORKER_HOST", "WORKER_PORT", "ALLOW_ANONYMOUS")
    passed = SETTINGS - {f"GRIDFARE_{name}" for name in fixed}
    assert set(COMPOSE["gateway"]["environment"]) == passed
    for service in SERVICES:
        assert set(COMPOSE[service]["environment"]) == passed - {"GRIDFARE_API_KEYS"}
        assert COMPOSE[service]["command"] == ["worker", service]


def test_each_queue_scales_its_own_workers(manifests):
    assert set(manifests["ScaledObject"]) == set(SERVICES)
    for service, scaler in manifests["ScaledObject"].items():
        (trigger,) = scaler["spec"]["triggers"]
        deployment = manifests["Deployment"][scaler["spec"]["scaleTargetRef"]["name"]]["spec"]
        labels = deployment["template"]["metadata"]["labels"]
        assert trigger["metadata"]["listName"] == labels["component"] == service
        assert trigger["authenticationRef"]["name"] in manifests["TriggerAuthentication"]
        assert deployment["selector"]["matchLabels"].items() <= labels.items()
        assert "replicas" not in deployment


def test_the_pods_settings_are_real_and_fit_their_limits(manifests):
    for deployment in manifests["Deployment"].values():
        pod = deployment["spec"]["template"]["spec"]
        (container,) = pod["containers"]
        names = [variable["name"] for variable in container["env"]]
        given = {v["name"]: v["value"] for v in container["env"] if "value" in v}
        assert {name for name in names if name.startswith("GRIDFARE_")} <= SETTINGS
        for name, value in given.items():  # Kubernetes expands only what came earlier.
            assert set(re.findall(r"\$\((\w+)\)", value)) <= set(names[: names.index(name)])
        settings = Settings(**{k.removeprefix("GRIDFARE_").lower(): v for k, v in given.items()})
        assert pod["terminationGracePeriodSeconds"] >= settings.stop_grace_s + 10
        most_mb = settings.max_worker_memory_mb or 2 * settings.max_read_memory_mb
        assert most_mb * MB < int(container["resources"]["limits"]["memory"][:-2]) * 1024**3


def test_kubernetes_starts_redis_as_compose_does(manifests):
    (redis,) = manifests["StatefulSet"]["redis"]["spec"]["template"]["spec"]["containers"]
    assert redis["command"] == [word.replace("$$", "$") for word in COMPOSE["redis"]["entrypoint"]]
