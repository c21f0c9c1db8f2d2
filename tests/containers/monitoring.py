"""The queries of the alerts and the dashboard."""

import json
import re

import yaml

from tests.support.platform import ROOT

DEPLOY = ROOT / "deploy"
ALERTS = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((DEPLOY / "grafana/gridfare.json").read_text())["panels"]
PANEL_QUERIES = {
    panel["title"]: target["expr"].replace("$__rate_interval", "5m")
    for panel in PANELS
    for target in panel["targets"]
}


def metrics_named():
    """Each metric in a query, with the labels that the query selects or groups by."""
    for query in [*PANEL_QUERIES.values(), *(rule["expr"] for rule in ALERTS)]:
        groups = ",".join(re.findall(r"by \((.*?)\)", query))
        labels = {*re.findall(r"\w+", groups), *re.findall(r'(\w+)=~?"', query)}
        for name in re.findall(r"\b(?:gridfare_\w+|up\b)", query):
            yield name, labels
