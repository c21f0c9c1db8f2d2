import pandas as pd
import pytest

from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import read_table
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.table import Column, Schema
from tests.formats.saved import csv_text


def periods(labels):
    findings = Findings()
    text = csv_text([["period", "demand"], *([label, 1] for label in labels)])
    table = read_table(File("p.csv", text.encode()), SCHEMAS["profiles"], findings)
    return list(table.frame["period"]), findings


def local_day(day, step="h"):
    start = pd.Timestamp(day, tz="Europe/Berlin")
    return pd.date_range(start, start + pd.DateOffset(days=1), freq=step, inclusive="left")


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-01-31T13:00",
        "2024-01-31 13:00:00",
        "2024-01-31T13:00:00.000",
        "2024/1/31 13:00",
        "20240131T1300",
        "31.01.2024 13:00",
        "31.1.24 13:00",
        "31/01/2024 13:00",
        "1/31/2024 1:00:00 PM",
        "1/31/24 13:00",
        "31 Jan 2024 13:00",
        "31-Jan-24 13:00",
        "January 31, 2024 1 pm",
        "31 Ocak 2024 13.00",
        "31. Januar 2024, 13:00",
    ],
)
def test_a_time_comes_back_in_iso_8601(spelling):
    found, findings = periods([spelling])
    assert found == ["2024-01-31T13:00"]
    assert not findings.errors + findings.warnings


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["1", "02", "peak", "2024", "1.2.10"], None),
        (["2024-01-31 7", "2024-01-31 48"], None),
        (["31.01.2024"], ["2024-01-31"]),
        (["31.01.2024 23:00", "01.02.2024"], ["2024-01-31T23:00", "2024-02-01T00:00"]),
        (["2024-01-31 24:00"], ["2024-02-01T00:00"]),
        (["1/31/2024 11:00 PM", "2/1/2024 12:00 AM"], ["2024-01-31T23:00", "2024-02-01T00:00"]),
        (["2024-01-31T13:00:30Z"], ["2024-01-31T13:00:30+00:00"]),
        (["2024-01-31 13:00-0330"], ["2024-01-31T13:00-03:30"]),
        (["9:00", "10:00:00"], ["09:00", "10:00"]),
    ],
)
def test_labels_stay_and_times_are_spelt_one_way(given, expected):
    found, findings = periods(given)
    assert found == (expected or given)
    assert not findings.errors + findings.warnings
    assert periods(found)[0] == found


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (["01/02/2024 00:00"], "the day or the month may come first"),
        (["30.02.2024 00:00"], "not a real date"),
        (["13/01/2024", "01/14/2024"], "not a real date"),
        (["2024-07-17T02:00", "2024-07-17T03:00", "17.07.2024 02:00"], "duplicate"),
        (["2024-10-27T13:00", "2024-10-27T14:00", "2024-10-27T14:00"], "duplicate"),
        (list(local_day("2024-10-26").strftime("%F %R")) * 2, "duplicate"),
    ],
)
def test_doubtful_times_are_refused(given, cause):
    assert cause in periods(given)[1].errors[0].message


@pytest.mark.parametrize("spelling", ["%d.%m.%Y %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_no_period_is_lost_when_clocks_change(day, hours, spelling):
    found, findings = periods(local_day(day).strftime(spelling))
    assert len(set(found)) == hours
    assert not findings.errors
    repeats = hours == 25 and "%z" not in spelling
    assert ["comes twice" in text for text in findings.warning_texts] == [True] * repeats
    assert ("2024-10-27T02:00 (2)" in found) == repeats
    assert periods(found)[0] == found


def test_a_repeated_hour_in_a_long_table():
    schema = Schema("p", (Column("period", "period"), Column("bus")), ("period", "bus"))
    times = local_day("2024-10-27", "15min").strftime("%F %R")
    text = csv_text([["period", "bus"], *([time, bus] for bus in "ab" for time in times)])
    findings = Findings()
    frame = read_table(File("p.csv", text.encode()), schema, findings).frame
    assert not findings.errors
    assert list(frame.groupby("period").size()) == [2] * 100


@pytest.mark.parametrize(
    ("given", "gap"),
    [
        (["2024-01-31T00:00", "2024-01-31T00:15"], "0.25 h"),
        (["2024-03-31T00:00", "2024-03-31T02:00", "2024-03-31T04:00", "2024-03-31T06:00"], "2 h"),
        (["2024-01-30", "2024-01-31"], "24 h"),
        (["00:00", "03:00"], "3 h"),
    ],
)
def test_spacing_that_disagrees_with_no_hours_is_a_warning(given, gap):
    [warning] = periods(given)[1].warnings
    assert f"starts {gap} later" in warning.message
    assert warning.column == "hours"


def test_serial_dates_are_named():
    assert "serial dates" in periods(["45322", "45322.04167"])[1].warning_texts[0]
