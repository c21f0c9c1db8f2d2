"""The web page at `/`: its static files, and what it must know before it has an API key."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from gridfare.examples import example, example_paths
from gridfare_shared.errors import GridfareError

router = APIRouter(include_in_schema=False)

_MAIN_OPTIONS = {
    "study": ("periods", "shapes", "counts", "methods"),
    "prices": ("design", "periods", "losses", "n_1"),
    "powerflow": ("model", "dispatch", "periods", "n_1"),
    "trace": ("method", "generator_share", "periods", "compare"),
    "losses": ("loss_price", "distribution", "periods"),
    "tariff": ("stages", "basis", "bus", "mw"),
    "zones": ("method", "count", "shapes", "compare"),
    "game": ("up", "down", "players", "multipliers"),
}
"""The analyses in the order shown. Other options are folded away, unless they are required."""

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {p.name: p for p in Path(__file__).with_name("web").iterdir() if p.suffix in _TYPES}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; frame-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_FRAME_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
"""A report runs inline scripts beside text from uploads, so it gets no origin and no network."""


@router.get("/")
def page() -> Response:
    return page_file("index.html")


@router.get("/web/setup.json")
def page_setup(request: Request) -> dict[str, Any]:
    """Nothing here belongs to a caller."""
    return {
        "needs_key": bool(request.app.state.platform.settings.api_keys),
        "examples": [example(name).info for name in example_paths()],
        "main_options": _MAIN_OPTIONS,
    }


@router.get("/web/{name}")
def page_file(name: str) -> Response:
    if not (path := _FILES.get(name)):
        raise GridfareError("The web page has no such file.", code="not_found", http_status=404)
    headers = {
        "Content-Security-Policy": _FRAME_POLICY if name == "frame.html" else _POLICY,
        "Cache-Control": "no-cache",
        "Referrer-Policy": "no-referrer",
    }
    return Response(path.read_bytes(), media_type=_TYPES[path.suffix], headers=headers)
