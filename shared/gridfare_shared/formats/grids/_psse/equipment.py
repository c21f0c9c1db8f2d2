"""Buses, loads, shunts, generators and lines of a RAW file, and what is only named."""

import math

from gridfare_shared.formats.grids._psse.case import Case, bus_number
from gridfare_shared.formats.grids._psse.layout import GENERATOR_FIELDS
from gridfare_shared.formats.grids._psse.parser import Entry
from gridfare_shared.formats.grids._records import FieldError, Record
from gridfare_shared.grid.elements import BASE_MVA

_LOAD_BUS, _SWING, _ISOLATED = 1, 3, 4


def read_buses(case: Case) -> None:
    """Market zones are the areas. Where there is one area, the zones stand in."""
    records = case.raw.sections["bus"]
    zone = "AREA" if len({record.text("AREA", "1") for record in records}) > 1 else "ZONE"

    def read(record: Record) -> None:
        id, kind = bus_number(record, "I"), record.code("IDE", (1, 2, 3, 4), 1)
        case.bus_type[id] = kind
        case.add(
            "buses",
            record,
            bus=id,
            name=record.text("NAME"),
            kv=record.number("BASKV", 0),
            zone=f"{record.number(zone, 1):.15g}",
            reference=kind == _SWING,
            in_service=kind != _ISOLATED,
            vm_pu=record.number("VM", 1),
            va_deg=record.number("VA", 0),
            max_v_pu=record.number("NVHI", 1.1),
            min_v_pu=record.number("NVLO", 0.9),
        )

    case.each(records, read)


def load(case: Case, record: Entry) -> None:
    """S = PL + jQL + (IP + jIQ) V + (YP − jYQ) V², at the stored voltage."""
    bus, on = case.bus(record, "I"), record.flag("STATUS")
    id, v_pu = f"{bus}_{record.text('ID', '1')}", case.stored_v_pu(bus)
    current, admittance = record.pair("IP", "IQ"), record.pair("YP", "YQ").conjugate()
    if on and (current or admittance):
        case.warn(
            "Constant-current and constant-admittance loads are taken as constant power, at the "
            "voltage stored for their bus",
            id,
        )
    shared = {"bus": bus, "in_service": on, "owner": case.owner(record, id, "OWNER")}
    power = record.pair("PL", "QL") + current * v_pu + admittance * v_pu**2
    case.add("loads", record, load=id, mw=power.real, mvar=power.imag, **shared)
    if (made := record.pair("DGENP", "DGENQ")) and record.flag("DGENF", False):
        case.assume("Distributed generation is a negative load", f"{id}_dg")
        case.add("loads", record, load=f"{id}_dg", mw=-made.real, mvar=-made.imag, **shared)


def fixed_shunt(case: Case, record: Entry) -> None:
    bus, power = case.bus(record, "I"), record.pair("GL", "BL")
    if record.flag("STATUS"):
        case.add_shunt(bus, power / BASE_MVA)


def switched_shunt(case: Case, record: Entry) -> None:
    bus, mvar = case.bus(record, "I"), record.number("BINIT", 0)
    if record.flag("STAT"):
        case.add_shunt(bus, 1j * mvar / BASE_MVA)
        if record.code("MODSW", range(7), 1):
            case.assume("Switched shunts stay at their stored Mvar (BINIT), at bus", bus)


def generator(case: Case, record: Entry) -> None:
    if any(record.cells[(most := GENERATOR_FIELDS[case.raw.revision]) :]):
        message = f"A generator has at most {most} fields in revision {case.raw.revision}."
        raise FieldError(record, "I", message, "Check the revision on the first line.")
    bus, on = case.bus(record, "I"), record.flag("STAT")
    id, kind = f"{bus}_{record.text('ID', '1')}", case.bus_type[bus]
    if on and kind == _LOAD_BUS:
        on = False
        case.warn("Machines at a bus of type 1 are out of service, as in PSS/E", id)
    if on and record.pair("RT", "XT"):
        case.assume("Step-up transformers in generator records (RT, XT) play no part", id)
    low, high = _reactive_limits(record)
    fixed = low == high and kind != _SWING
    case.add(
        "generators",
        record,
        generator=id,
        bus=bus,
        in_service=on,
        owner=case.owner(record, id),
        p_mw=record.number("PG", 0),
        q_mvar=low if fixed else record.number("QG", 0),
        v_pu=case.held_v_pu(record, bus, id, "VS", "IREG") if on and not fixed else math.nan,
        min_mvar=low,
        max_mvar=high,
        **_active_limits(case, record, id),
    )


def _active_limits(case: Case, record: Entry, id: str) -> dict[str, float]:
    """PSS/E's default of −9999 MW means "not set". Priced as it stands, it is a vast buyer."""
    low, high = record.number("PB", -9999), record.number("PT", 9999)
    if low <= -9999:
        low = min(0.0, record.number("PG", 0), high)
        case.assume("A minimum output (PB) of -9999 or less means none, and is taken as 0", id)
    return {"min_mw": low, "max_mw": high}


def _reactive_limits(record: Entry) -> tuple[float, float]:
    """Wind machines of mode 2 and 3 take theirs from a power factor."""
    mode = record.code("WMOD", range(5), 0)
    if mode not in (2, 3):
        return record.number("QB", -9999), record.number("QT", 9999)
    mvar = record.number("PG", 0) * mvar_per_mw(record, "WPF")
    return (mvar, mvar) if mode == 3 else (-abs(mvar), abs(mvar))


def mvar_per_mw(record: Record, column: str) -> float:
    """tan φ of a signed power factor."""
    factor = record.number(column, 1)
    if not 0 < abs(factor) <= 1:
        raise FieldError(record, column, f"{factor:g} is not a power factor.")
    return math.sqrt(1 - factor**2) / factor


def line(case: Case, record: Entry, prefix: str = "") -> None:
    ends, on = (case.bus(record, "I"), case.bus(record, "J")), record.flag("ST")
    id = f"{prefix}{ends[0]}_{ends[1]}_{record.text('CKT', '1')}"
    for bus, shunt in zip(ends, (record.pair("GI", "BI"), record.pair("GJ", "BJ")), strict=True):
        if shunt and on and case.live(*ends):
            case.add_shunt(bus, shunt / case.z_scale)
            case.assume("Line shunts are placed on the line's buses, outside its flow", id)
    if record.number("LEN", 0):
        case.assume("Lengths (LEN) have no stated unit, and are not used", id)
    case.add(
        "branches",
        record,
        branch=id,
        from_bus=ends[0],
        to_bus=ends[1],
        in_service=on,
        r_pu=record.number("R", 0) * case.z_scale,
        x_pu=record.number("X") * case.z_scale,
        b_pu=record.number("B", 0) / case.z_scale,
        owner=case.owner(record, id),
        **case.rating(record, id),
    )


def switching_device(case: Case, record: Entry) -> None:
    """A line with only a reactance. Status 2 is a breaker that is stuck closed."""
    closed = record.code("ST", range(3), 1) > 0
    fields = {**record.fields, "ST": float(closed), "X": record.number("X", 1e-4)}
    line(case, Entry(record.file, record.line, fields), prefix="S")


def facts(case: Case, record: Entry) -> None:
    """A device with no series part is a STATCOM: a generator of reactive power alone."""
    name = record.text("NAME")
    if not record.number("MODE", 1):
        return
    if record.number("J", 0):
        case.warn("Series FACTS devices are not modelled, and carry nothing", name)
        return
    bus, id, mvar = case.bus(record, "I"), f"facts_{name}", record.number("SHMX", 9999)
    case.assume("A shunt FACTS device is a generator of 0 MW, within ±SHMX Mvar", id)
    limits = {"p_mw": 0.0, "max_mw": 0.0, "min_mvar": -mvar, "max_mvar": mvar}
    v_pu = case.held_v_pu(record, bus, id, "VSET", "REMOT")
    case.add("generators", record, generator=id, bus=bus, v_pu=v_pu, **limits)


def area(case: Case, record: Entry) -> None:
    if record.number("ISW", 0) and len(case.raw.sections["area"]) > 1:
        case.assume("Scheduled interchange is not enforced, for area", record.text("I"))


def multi_terminal_dc(case: Case, record: Entry) -> None:
    if record.number("MDC", 0):
        case.warn(
            "Multi-terminal DC lines are not modelled, and carry nothing", record.text("NAME")
        )


def multi_section_line(case: Case, record: Entry) -> None:
    name = "_".join(record.text(column).lstrip("-") for column in ("I", "J", "ID"))
    case.assume("The sections of a multi-section line are separate branches", name)


def gne_device(case: Case, record: Entry) -> None:
    case.warn("GNE devices are not modelled", record.text("NAME"))


def induction_machine(case: Case, record: Entry) -> None:
    if record.text("STAT") != "0":
        name = f"{record.text('I')}_{record.text('ID', '1')}"
        case.warn("Induction machines are not modelled, and draw nothing", name)
