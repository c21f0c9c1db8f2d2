"""A grid whose prices are known by hand, and ways to send it."""

from gridfare_shared.formats.files import Bundle, File


def two_buses(load_mw=150, limit_mw=100):
    """Power at 10 in the north, and at 50 beside the load in the south."""
    texts = {
        "buses": "bus|north|south",
        "branches": f"branch,from_bus,to_bus,x_pu,limit_mw|line,north,south,0.1,{limit_mw}",
        "generators": "generator,bus,max_mw,cost_per_mwh|hydro,north,500,10|gas,south,500,50",
        "loads": f"load,bus,mw|city,south,{load_mw}",
    }
    return zipped(**texts)


def zipped(**texts):
    """The `files` of an upload, from CSV text with `|` for a line break."""
    files = [File(f"{name}.csv", text.replace("|", "\n").encode()) for name, text in texts.items()]
    return {"file": ("grid.zip", Bundle("grid.zip", tuple(files)).packed().data)}


def upload(http, files, **options):
    response = http.post("/v1/datasets", files=files, **options)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def problem(response, status, code):
    """The response's problem document, which must have this status and code."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert (document["status"], document["code"]) == (status, code)
    assert document["title"] and document["detail"]
    assert "Traceback" not in response.text
    return document
