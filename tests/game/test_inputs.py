"""Files and options, good and bad."""

import json
import random

import httpx
import pandas as pd
import pytest

from gridfare_shared.errors import InputError
from gridfare_shared.formats.tables.bids import in_order
from tests.game.oracle import table

BANDS = (
    "period,unit,owner,available_mw,side,price,mw|1,007,A,50,up,10,20|1,007,A,50,down,5,30|"
    "1,NA,B,40,up,20.5,40|2,007,A,50,up,12,50|2,NA,B,40,up,-3,10"
)
HEADER = (
    "unit,available_mw,schedule_mw,min_stable_mw,offer_price_1,offer_price_2,bid_price_1,"
    "bid_price_2"
)
TECHNICAL = (
    f"{HEADER}|a,100,10,40,50,60,5,6|b,100,70,40,70,80,10,20|c,9,9,0,1,2,3,4|d,5,0,0,1,2,3,4"
)
NEEDS = "period,mw|1,25|2,30"


def faults(client, bids, **options):
    with pytest.raises(InputError) as refused:
        client.game(table(bids) if "|" in bids else bids, **options)
    return [f for f in refused.value.findings if f.severity == "error"]


def test_the_command_takes_a_number_or_a_file(cli, tmp_path):
    bids, needs, out = tmp_path / "bids.csv", tmp_path / "needs.csv", tmp_path / "out"
    bids.write_text(BANDS.replace("|", "\n"))
    needs.write_text(NEEDS.replace("|", "\n"))
    assert "clears at 12.00" in cli("game", bids, "--up", "15", "--periods", "1:").out
    assert cli("game", bids, "--up", needs, "--multipliers", "1,1.5", "--out", out).code == 0
    assert json.loads((out / "summary.json").read_text())["profiles"] == 4
    assert pd.read_csv(out / "periods.csv")["price"].tolist() == [20.5, 12]
    assert (out / "members.csv").read_text().split()[:3] == [
        "period,unit,player",
        "1,007,007",
        "1,NA,NA",
    ]
    assert "bids" in cli("check", bids).out


def test_bids_is_another_name_for_grid_over_http(platform):
    body = {"bids": "example:turkey-2008-07-13", "up": 2643}
    url = f"{platform.url}/v1/game"
    job = httpx.post(url, json=body, params={"wait": 60}, timeout=90).json()
    assert job["summary"]["equilibria"] == 3
    assert httpx.post(url, json=body | {"grid": "example:turkey"}).status_code == 422


def test_every_fault_in_bands_is_listed(client):
    bids = (
        "period,unit,owner,side,price,mw|1,a,A,upp,10,5|1,a,B,up,ten,5|1,b,B,up,10,-5|,c,C,up,1,1"
    )
    assert {(f.row, f.column) for f in faults(client, bids, up=5)} == {
        (2, "side"),
        (3, "price"),
        (3, "owner"),
        (4, "mw"),
        (5, "period"),
    }


def test_every_fault_in_technical_bids_is_listed(client):
    bids = f"{HEADER}|a,10,20,0,1,2,3,4|b,10,0,20,1,2,3,4|c,10,0,0,1,,3,4|c,10,0,0,1,2,3,4"
    assert {(f.row, f.column) for f in faults(client, bids, up=5)} == {
        (2, "schedule_mw"),
        (3, "min_stable_mw"),
        (4, "offer_price_2"),
        (5, "unit"),
    }


def test_bands_above_capacity_clear_with_a_warning(client):
    result = client.game(table("unit,available_mw,side,price,mw|a,10,UP,5,30"), up=20)
    assert result.units[["available_mw", "accepted_mw"]].to_numpy().tolist() == [[30, 20]]
    assert "more than available_mw" in result.summary["warnings"][0]


def test_two_spellings_of_one_name_get_a_warning(client):
    bids = table("unit,owner,side,price,mw|a 1,Acme,up,5,30|a\u00a01,ACME,up,6,30")
    warnings = client.game(bids, up=20).summary["warnings"]
    assert sum("differ only in case or spacing" in text for text in warnings) == 2


@pytest.mark.parametrize(
    ("bids", "options", "said"),
    [
        (BANDS, {}, "Pass --up MW or --down MW"),
        (BANDS, {"up": 5, "down": 5}, "not both"),
        (BANDS, {"up": 0}, "MW above 0"),
        (BANDS, {"up": "-5"}, "MW above 0"),
        (BANDS, {"up": 5, "multipliers": [1, 1]}, "stands twice"),
        (BANDS, {"up": 5, "multipliers": [0]}, "greater than"),
        (BANDS, {"up": 5, "periods": "5:"}, "none of the 2 periods"),
        (BANDS, {"up": 5, "demand": 10}, "applies to a grid"),
        (BANDS, {"up": table("period,mw|1,5")}, "No requirement is given for period 2"),
        (BANDS, {"up": table("period,mw|1,5|2,5|3,5")}, '"3" is not in the bids'),
        (BANDS, {"up": table("period,mw|1,0|2,0")}, "above 0 MW"),
        (BANDS, {"up": table(NEEDS), "down": table(NEEDS)}, "both up- and down"),
        ("unit,side,price,mw|a,up,1,1", {"down": 5}, "no MW on the down side"),
        ("unit,side,price,mw|a,up,1,0", {"up": 5}, "No unit has any capacity"),
        ("unit,side,price,mw|", {"up": 5}, "no bids"),
        ("unit,side,prise,mw|a,up,1,1", {"up": 5}, "price"),
        (TECHNICAL, {"up": 5, "group": "owner"}, "No unit has an owner"),
        ("bus,zone|a,b", {"up": 5}, "holds zones"),
        ("example:turkey", {"group": "unit"}, "--players 13 or fewer"),
        ("example:turkey", {"players": 9, "multipliers": [1, 2, 3, 4, 5, 6]}, "at most 5 mult"),
    ],
)
def test_refusals_name_the_cause(client, bids, options, said):
    assert said in " ".join(map(str, faults(client, bids, **options)))


@pytest.mark.parametrize(
    "periods",
    [
        ["9", "10", "10.5"],
        ["h2", "h10"],
        ["2022-10-30T02:30+02:00", "2022-10-30T02:00+01:00"],
    ],
)
def test_periods_have_their_own_order(periods):
    assert in_order(reversed(periods)) == periods


def test_periods_that_are_only_names_keep_the_files_order():
    assert in_order(["night", "morning", "peak"]) == ["night", "morning", "peak"]


CELLS = ["", "0", "-1", "1e15", "1e-12", "1e999", "nan", "x", "up", "down", '"', "1,5", "=1+1", "İ"]


def mutated(text, rng):
    rows = [row.split(",") for row in text.split("|")]
    for _ in range(rng.randint(1, 2)):
        row, action = rng.choice(rows), rng.random()
        at = rng.randrange(len(row))
        if action < 0.7:
            row[at] = rng.choice(CELLS)
        elif action < 0.8:
            rows = [cells[:at] + cells[at + 1 :] or [""] for cells in rows]
        elif action < 0.9:
            rows.append(list(row))
        else:
            rows = rows[: rng.randint(1, len(rows))]
    data = "\n".join(",".join(row) for row in rows).encode()
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data


@pytest.mark.parametrize("text", [BANDS, TECHNICAL, NEEDS], ids=["bands", "technical", "needs"])
def test_a_damaged_file_is_played_soundly_or_refused(client, tmp_path, text):
    rng, path, played = random.Random(0), tmp_path / "damaged.csv", 0
    for _ in range(30):
        path.write_bytes(mutated(text, rng))
        bids, need = (table(BANDS), path) if text is NEEDS else (path, 25)
        try:
            result = client.game(bids, **{rng.choice(["up", "down"]): need})
        except InputError as error:
            assert str(error)
            continue
        played += 1
        volume = result.periods[["requirement_mw", "offered_mw"]].min(axis=1).sum()
        assert result.units["accepted_mw"].sum() == pytest.approx(volume)
    assert 0 < played < 30
