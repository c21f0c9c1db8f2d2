"""The OpenAPI document, and `/docs`, which shows it with nothing loaded from elsewhere."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request
from fastapi.openapi.utils import get_openapi
from fastapi.responses import HTMLResponse
from jinja2 import Environment
from pydantic.json_schema import models_json_schema

from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import DATASET_PATTERN
from gridfare_contracts.v1.errors import Problem

router = APIRouter(include_in_schema=False)

_DESCRIPTION = (
    "Price an electricity grid. Upload a dataset or use an example, start an analysis, "
    "and fetch its tables. Errors are RFC 9457 problem documents with a stable `code`."
)
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def openapi_document(app: FastAPI) -> dict[str, Any]:
    """What the routes declare, with the models that they validate or give as plain JSON."""
    document = get_openapi(
        title="Gridfare", version=version("gridfare"), description=_DESCRIPTION, routes=app.routes
    )
    models = [Problem, *(m for a in ANALYSES.values() for m in (a.request, a.summary))]
    _, found = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    components = document["components"]
    components["schemas"] = dict(sorted((components["schemas"] | found["$defs"]).items()))
    for path in document["paths"].values():
        for operation in path.values():
            if "security" in operation:
                operation["security"].append({})  # A gateway without keys asks for none.
    return document


@router.get("/docs")
def docs(request: Request) -> HTMLResponse:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = _kind
    template = environment.from_string(
        Path(__file__).with_name("reference.html").read_text("utf-8")
    )
    return HTMLResponse(template.render(api=request.app.openapi()))


def _kind(schema: Mapping[str, Any]) -> str:
    """A schema's type, in a few words."""
    if "$ref" in schema:
        return str(schema["$ref"].rpartition("/")[2])
    if schema.get("pattern") == DATASET_PATTERN:
        return "dataset id"
    if "anyOf" in schema:
        return " or ".join(_kind(one) for one in schema["anyOf"] if one.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return " | ".join(map(json.dumps, schema.get("enum") or [schema["const"]]))
    if "items" in schema:
        return f"list of {_kind(schema['items'])}"
    bounds = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
    return ", ".join([schema.get("format") or schema.get("type", "any"), *bounds])
