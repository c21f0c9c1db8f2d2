"""Periods that are times, in ISO 8601. Any other period is a label, and stays as it is."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels
from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular.cells import plain
from gridfare_shared.table import Table

REPEAT = " (2)"
"""Marks the second pass through the hour that repeats when clocks go back."""

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
)
_MONTHS = {"sept": 9, "mrz": 3} | {
    plain(name)[:letters]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for letters in (3, None)
}
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?P<part>[.,]\d{1,9})?)?)?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?|UTC|GMT)?"
)
_WORD = r"[^\W\d_]{3,9}"
_DATES = [
    re.compile(rf"{date}(?:(?:T|,?\s+){_CLOCK})?", re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=T\d{4})",
        r"(?P<day>\d\d?)\.\s?(?P<month>\d\d?)\.\s?(?P<year>\d{4}|\d\d(?=\s+\d+:))",
        r"(?P<first>\d\d?)[-/](?P<next>\d\d?)[-/](?P<year>\d{4}|\d\d(?=\s+\d+:))",
        rf"(?P<day>\d\d?)\.?[-\s](?P<name>{_WORD})\.?[-\s](?P<year>\d{{4}}|\d\d)",
        rf"(?P<name>{_WORD})\.?\s(?P<day>\d\d?),?\s(?P<year>\d{{4}})",
    )
]
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::00)?", re.ASCII)
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_ISO = "Write it as 2024-01-31T13:00."

_Parts = dict[str, str]


def iso_periods(table: Table, column: str, findings: Findings) -> Labels:
    """The column, with each time as `2024-01-31T13:00`, and seconds or an offset if it has any."""
    codes, found = pd.factorize(table.frame[column].to_numpy(dtype=object))
    labels: list[str] = list(found)
    dated = {at: parts for at, label in enumerate(labels) if (parts := _parts(label))}

    def place(at: int) -> dict[str, object]:
        return table.place(int(np.argmax(codes == at)), column)

    if (doubt := _settle_order(dated)) is not None:
        findings.error(
            f'"{labels[doubt]}" is ambiguous: the day or the month may come first.',
            remedy=_ISO,
            **place(doubt),
        )
        return np.asarray(found[codes])
    timed = any("hour" in parts for parts in dated.values())
    wrong = np.zeros(len(labels), dtype=bool)
    for at, label in enumerate(labels):
        if at in dated:
            try:
                labels[at] = _iso(dated[at], timed)
            except (ValueError, OverflowError):
                wrong[at] = True
        elif clock := _TIME_OF_DAY.fullmatch(label):
            labels[at] = f"{clock[1]:0>2}:{clock[2]}"
    table.refuse(findings, wrong[codes], column, '"{value}" is not a real date and time.', _ISO)
    serials = [_SERIAL.fullmatch(label) for label in labels]
    if all(serials) and any(serial and serial[1] for serial in serials):
        findings.warn(
            "The periods look like a spreadsheet's serial dates, and are kept as labels.",
            remedy="Format them as dates before saving.",
            **place(0),
        )
    return np.array(labels, dtype=object)[codes]


def _parts(label: str) -> _Parts | None:
    if not 6 <= len(label) <= 60:
        return None
    match = next(filter(None, (pattern.fullmatch(label) for pattern in _DATES)), None)
    parts = {name: text for name, text in match.groupdict().items() if text} if match else {}
    if "name" in parts:
        if plain(parts["name"]) not in _MONTHS:
            return None
        parts["month"] = str(_MONTHS[plain(parts["name"])])
    # In "2024-01-31 7", the 7 may as well count half hours, so that is a label.
    return None if "hour" in parts and not {"minute", "half"} & parts.keys() else parts


def _settle_order(dated: dict[int, _Parts]) -> int | None:
    """Fill in day and month where a number above 12 shows their order; else give one in doubt."""
    unsettled = {at: parts for at, parts in dated.items() if "first" in parts}
    day_first = any(int(parts["first"]) > 12 for parts in unsettled.values())
    settled = day_first or any(int(parts["next"]) > 12 for parts in unsettled.values())
    for at, parts in unsettled.items():
        if not settled and int(parts["first"]) != int(parts["next"]):
            return at
        parts["day"], parts["month"] = (parts["first"], parts["next"])[:: 1 if day_first else -1]
    return None


def _iso(parts: _Parts, timed: bool) -> str:
    year, month, day, hour, minute, second = (
        int(parts.get(name, 0)) for name in ("year", "month", "day", "hour", "minute", "second")
    )
    if len(parts["year"]) == 2:
        year += 2000 if year < 70 else 1900
    if "half" in parts:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
    midnight = (hour, minute, second) == (24, 0, 0)
    time = datetime(year, month, day, hour * (not midnight), minute, second) + timedelta(midnight)
    if not timed:
        return time.date().isoformat()
    part = parts.get("part", "").replace(",", ".").rstrip("0").rstrip(".")
    text = time.isoformat(timespec="seconds" if second or part else "minutes") + part
    if "zone" not in parts:
        return text
    offset = parts["zone"].upper().lstrip("ZUTCGM").replace(":", "").ljust(5, "0")
    return text + ("+00:00" if int(offset) == 0 else f"{offset[:3]}:{offset[3:]}")


def mark_repeated_hour(table: Table, column: str, key: list[str], findings: Findings) -> Labels:
    """The periods, with `REPEAT` after those of a night hour that a 25-hour day has twice."""
    periods = table.frame[column].to_numpy(dtype=object, copy=True)
    again = table.frame.duplicated(key).to_numpy()
    if not again.any():
        return periods
    hours = pd.Series(periods).str[:13].to_numpy()
    doubled = sorted(set(hours[again]))
    if len({hour[:4] for hour in doubled}) < len(doubled) or len(set(hours)) == len(doubled):
        return periods
    for hour in doubled[:100]:
        rows = hours == hour
        time = _time(periods[rows][0])
        if time and _clocks_may_change(time) and rows.sum() == 2 * (rows & again).sum():
            periods[rows & again] += REPEAT
            findings.warn(
                f"This hour comes twice, as when clocks go back. Its repeat is marked{REPEAT}.",
                remedy="To tell them apart yourself, add UTC offsets such as +02:00 and +01:00.",
                **table.place(int(np.argmax(rows & again)), column),
            )
    return periods


def warn_of_spacing(table: Table, column: str, findings: Findings) -> None:
    """For a table without `hours`, whose periods are each taken as one hour."""
    labels = table.frame[column].unique()
    for (label, before), (_, after) in pairwise(zip(labels, map(_time, labels), strict=True)):
        if not (before and after) or (before.tzinfo is None) != (after.tzinfo is None):
            return
        gap = (after - before) / timedelta(hours=1)
        change = gap in (0, 2) and _clocks_may_change(before) and len(labels) > 2
        if gap not in (1, -23) and not (change and before.tzinfo is None):
            findings.warn(
                f"The period after {label} starts {gap:g} h later, but there is no hours column, "
                "so each period counts as 1 h.",
                file=table.file,
                column="hours",
                remedy="Add hours, with the length of each period.",
            )
            return


def _time(label: str) -> datetime | None:
    if clock := _TIME_OF_DAY.fullmatch(label):
        return datetime(2000, 1, 1) + timedelta(hours=int(clock[1]), minutes=int(clock[2]))
    with suppress(ValueError):
        if label[4:5] == "-":
            return datetime.fromisoformat(label.removesuffix(REPEAT))
    return None


def _clocks_may_change(time: datetime) -> bool:
    """Clocks change at night, in spring and autumn."""
    return time.tzinfo is None and time.month in (3, 4, 9, 10, 11) and (time.hour + 1) % 24 <= 4
