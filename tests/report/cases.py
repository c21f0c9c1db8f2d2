"""Small grids whose results can be worked out by hand, and ways to read a report."""

import json
import re
from html import unescape

import pandas as pd

from gridfare.report import render_report
from tests.support.grids import model, tables

BOLD, SCRIPT, FORMULA = "<b>x</b>", "</script>", "=1+1"
IMAGE = '<img src="x" onerror="document.title=1">'
LINK = '<a href="#y">&amp;</a>'
BROKEN = "Charts could not be drawn"


def two_buses(periods="period,hours,demand|night,2,0.5|day,3,1"):
    """By night 75 MW flow and both prices are 10. By day the 100 MW line binds, and B's is 30."""
    return tables(
        buses="bus,lon,lat|A,30,40|B,32,41",
        branches="branch,from_bus,to_bus,r_pu,x_pu,limit_mw,annual_cost|AB,A,B,0.01,0.1,100,8760",
        generators="generator,bus,max_mw,cost_per_mwh|cheap,A,300,10|dear,B,300,30",
        loads="load,bus,mw,profile|town,B,150,demand",
        profiles=periods,
    )


def hostile():
    """A congested ring whose every id, name, fuel, owner and period is markup or a formula."""
    ids = [BOLD, SCRIPT, FORMULA, IMAGE]
    buses = {"bus": ids, "zone": [BOLD, BOLD, LINK, LINK], "lon": [0, 1, 1, 0], "lat": [0, 0, 1, 1]}
    ends = {"from_bus": ids, "to_bus": [*ids[1:], BOLD], "owner": [BOLD, BOLD, SCRIPT, LINK]}
    lines = {"r_pu": 0.01, "x_pu": 0.1, "limit_mw": [40, 200, 200, 200], "length_km": 100}
    units = {
        "fuel": ids,
        "owner": ids,
        "max_mw": [260, 90, 80, 70],
        "cost_per_mwh": [10, 40, 30, 50],
    }
    return {
        "buses": pd.DataFrame(buses),
        "branches": pd.DataFrame({"branch": ids} | ends | lines),
        "generators": pd.DataFrame({"generator": ids, "bus": ids} | units),
        "loads": pd.DataFrame({"load": ids, "bus": ids, "mw": [10, 90, 60, 40], "profile": "p"}),
        "profiles": pd.DataFrame({"period": [BOLD, SCRIPT, "<!--"], "p": [1, 0.4, 0.8]}),
    }


def hostile_contracts():
    ids = [BOLD, SCRIPT]
    return pd.DataFrame({"contract": ids, "generator": BOLD, "load": ids, "mw": 4, "price": 20})


def report(result, grid):
    """The page of a result, none of whose sections may have failed to draw."""
    parts = (result.analysis, result.summary, result.tables, result.files)
    page = render_report(*parts, None if grid is None else model(grid)).decode()
    assert BROKEN not in page
    return page


def figures(page):
    """The source of each figure, by title. Of several with one title, the first."""
    found = re.findall(r"<figure[^>]*>\s*<h3>(.*?)</h3>(.*?)</figure>", page, re.DOTALL)
    return {unescape(title): body for title, body in reversed(found)}


def chart(page, title):
    return json.loads(re.search(r'json">(.*?)</script>', figures(page)[title], re.DOTALL)[1])


def caption(page, title):
    return unescape(re.search("<figcaption>(.*?)</figcaption>", figures(page)[title])[1])


def rows(page, title):
    """The text of a table's cells."""
    body = figures(page)[title].partition("<tbody>")[2]
    cells = (re.findall("<td[^>]*>(.*?)</td>", row) for row in body.split("<tr>")[1:])
    return [[unescape(re.sub("<[^>]+>", "", cell)) for cell in row] for row in cells]
