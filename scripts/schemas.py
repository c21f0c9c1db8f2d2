"""Writes contracts/schemas: the JSON Schema of every message, and the gateway's openapi.json."""

import json
import pkgutil
from importlib import import_module
from pathlib import Path

from gridfare.gateway.app import create_app
from gridfare_contracts import v1
from gridfare_contracts.v1.base import Message
from gridfare_shared.runtime.settings import Settings

FOLDER = Path(__file__).parents[1] / "contracts" / "schemas"


def documents():
    """The text of each file, by its path in the folder."""
    found = {"openapi.json": create_app(Settings.model_construct()).openapi()}
    for listed in pkgutil.iter_modules(v1.__path__):
        module = import_module(f"{v1.__name__}.{listed.name}")
        for name, model in vars(module).items():
            own = isinstance(model, type) and model.__module__ == module.__name__
            if own and issubclass(model, Message) and listed.name != "base" and name[0] != "_":
                dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
                found[f"v1/{name}.json"] = dialect | model.model_json_schema()
    return {path: json.dumps(d, indent=2, ensure_ascii=False) + "\n" for path, d in found.items()}


if __name__ == "__main__":
    written = documents()
    for old in FOLDER.rglob("*.json"):
        old.unlink()
    for path, text in written.items():
        (FOLDER / path).parent.mkdir(parents=True, exist_ok=True)
        (FOLDER / path).write_text(text, encoding="utf-8")
    print(f"Wrote {len(written)} files to {FOLDER}")
