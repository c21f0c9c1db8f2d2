"""RAW transformers as branches.

PSS/E puts the impedance z between two ideal ratios, t₁ : 1 and 1 : t₂, each in per unit of its
bus's base voltage. With one tap at the from end, that is tap = t₁ / t₂ and impedance z · t₂².
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfare_shared.formats.grids._psse.case import Case
from gridfare_shared.formats.grids._psse.parser import Entry
from gridfare_shared.formats.grids._records import FieldError, Record

Corrections = dict[float, tuple[list[float], list[complex]]]
"""By table number: ratios or angles, and the factor on the impedance at each."""

_WINDING_OUT = {4: 0, 2: 1, 3: 2}
"""The one winding that a status takes out."""


@dataclass(frozen=True)
class _Winding:
    record: Entry
    bus: str
    nominal_pu: float
    """The winding's rated voltage over its bus's base voltage."""
    ratio_pu: float
    angle_deg: float


def correction_table(case: Case, record: Entry, tables: Corrections) -> None:
    """Factors are real up to revision 33, and complex after it."""
    cells = [cell for part in (record, *record.more) for cell in part.cells]
    width = 3 if case.raw.revision >= 34 else 2
    points, factors = [], []
    for at in range(1, len(cells), width):
        fields = dict(zip(("T", "F", "Im(F)"), cells[at : at + width], strict=False))
        point = Record(record.file, record.line, fields)
        if not (factor := point.pair("F", "Im(F)")):
            break
        points.append(point.number("T", 0))
        factors.append(factor)
    table = Record(record.file, record.line, {"I": cells[0]})
    if not points or points != sorted(points):
        raise FieldError(table, "I", "This correction table needs points in rising order.")
    tables[table.number("I")] = points, factors


def transformer(case: Case, record: Entry, tables: Corrections) -> None:
    impedances, *lines = record.more
    windings = [_winding(case, record, *pair) for pair in zip("IJK", lines, strict=False)]
    id = "T" + "_".join([*(winding.bus for winding in windings), record.text("CKT", "1")])
    status = record.code("STAT", range(5 if len(windings) == 3 else 2), 1)
    if status and any(winding.record.number("COD", 0) > 0 for winding in windings):
        case.assume("Automatic taps and phase shifts stay as stored", id)
    owner = case.owner(record, id)
    if len(windings) == 2:
        one, two = windings
        z_pu = _impedance(case, record, "1-2") * _correction(record, one, tables) * two.ratio_pu**2
        cells = _branch(case, id, one, two.bus, z_pu) | {"tap": one.ratio_pu / two.ratio_pu}
        case.add("branches", record, in_service=bool(status), owner=owner, **cells)
        magnetised = bool(status) and case.live(two.bus)
    else:
        on = [status > 0 and _WINDING_OUT.get(status) != k for k in range(3)]
        star = case.add_inner_bus(
            record,
            f"{id}_star",
            windings[0].bus,
            in_service=any(on[k] and case.live(windings[k].bus) for k in range(3)),
            vm_pu=impedances.number("VMSTAR", 1),
            va_deg=impedances.number("ANSTAR", 0),
        )
        for k, z_pu in enumerate(_star_impedances(case, record, windings, tables)):
            cells = _branch(case, f"{id}_w{k + 1}", windings[k], star, z_pu)
            case.add("branches", record, in_service=on[k], owner=owner, **cells)
        magnetised = on[0]
    if (shunt := _magnetising(case, record, windings[0])) and magnetised:
        case.add_shunt(windings[0].bus, shunt)
        case.assume("Magnetising admittance is a bus shunt, outside the transformer's flow", id)


def _branch(case: Case, id: str, winding: _Winding, to_bus: str, z_pu: complex) -> dict[str, Any]:
    return {
        "branch": id,
        "from_bus": winding.bus,
        "to_bus": to_bus,
        "r_pu": z_pu.real,
        "x_pu": z_pu.imag,
        "tap": winding.ratio_pu,
        "shift_deg": winding.angle_deg,
        **case.rating(winding.record, id),
    }


def _winding(case: Case, record: Entry, end: str, line: Entry) -> _Winding:
    """CW gives the ratio in 1: per unit of the bus's voltage, 2: kV, 3: per unit of NOMV."""
    bus, code = case.bus(record, end), record.code("CW", (1, 2, 3), 1)
    base_kv, rated_kv = case.buses[bus]["kv"], line.number("NOMV", 0)
    if rated_kv < 0:
        raise FieldError(line, "NOMV", f"{rated_kv:g} is not a voltage.")
    needs_base = code == 2 or (rated_kv and (code == 3 or record.number("CM", 1) == 2))
    if needs_base and base_kv <= 0:
        message = f'The winding is given in kV, and bus "{bus}" has no base voltage.'
        raise FieldError(record, end, message, "Give the bus its BASKV.")
    nominal = rated_kv / base_kv if rated_kv and base_kv > 0 else 1.0
    if not line.number("WINDV", 1):  # MATPOWER writes its own 0, which means no tap.
        case.assume("A winding ratio of 0 is taken as 1, at bus", bus)
        ratio = 1.0
    elif code == 2:
        ratio = line.positive("WINDV", base_kv) / base_kv
    else:
        ratio = line.positive("WINDV", 1) * (nominal if code == 3 else 1)
    return _Winding(line, bus, nominal, ratio, line.number("ANG", 0))


def _impedance(case: Case, record: Entry, pair: str) -> complex:
    """CZ gives it in 1: per unit, 2: per unit on its own MVA, 3: watts of load loss and |z|."""
    line, code = record.more[0], record.code("CZ", (1, 2, 3), 1)
    r, x = line.number(f"R{pair}", 0), line.number(f"X{pair}")
    if code == 1:
        return complex(r, x) * case.z_scale
    own_mva = line.positive(f"SBASE{pair}", case.raw.base_mva)
    if code == 3:
        r /= 1e6 * own_mva
        if abs(r) > abs(x):
            raise FieldError(line, f"X{pair}", "The load loss asks for more than this impedance.")
        x = math.copysign(math.sqrt(x**2 - r**2), x)
    return complex(r, x) * case.z_scale * case.raw.base_mva / own_mva


def _magnetising(case: Case, record: Entry, first: _Winding) -> complex:
    """CM gives it in 1: per unit, 2: watts of no-load loss and exciting current, at NOMV1."""
    given = record.pair("MAG1", "MAG2")
    if record.code("CM", (1, 2), 1) == 1 or not given:
        return given / case.z_scale
    mw = given.real / 1e6
    mva = abs(given.imag) * record.more[0].positive("SBASE1-2", case.raw.base_mva)
    mvar = math.sqrt(max(mva**2 - mw**2, 0))
    return complex(mw, -mvar) / (case.raw.base_mva * case.z_scale * first.nominal_pu**2)


def _star_impedances(
    case: Case, record: Entry, windings: list[_Winding], tables: Corrections
) -> list[complex]:
    """z₁ = (z₁₂ + z₃₁ − z₂₃) / 2, and so on. ZCOD 1 corrects the pairs, and 0 the windings."""
    pairs = [_impedance(case, record, pair) for pair in ("1-2", "2-3", "3-1")]
    factors = [_correction(record, winding, tables) for winding in windings]
    if record.flag("ZCOD", False):
        pairs, factors = [z * f for z, f in zip(pairs, factors, strict=True)], [1.0] * 3
    star = [(pairs[k] + pairs[k - 1] - pairs[k - 2]) / 2 for k in range(3)]
    # A winding whose impedance cancels must be exactly 0, not a rounding error.
    noise = 1e-12 * max(map(abs, pairs))
    return [
        complex(z.real * (abs(z.real) > noise), z.imag * (abs(z.imag) > noise)) * factor
        for z, factor in zip(star, factors, strict=True)
    ]


def _correction(record: Entry, winding: _Winding, tables: Corrections) -> complex:
    """A table is by angle if it starts below 0.5 or ends above 1.5, and otherwise by ratio."""
    if not (number := winding.record.number("TAB", 0)):
        return 1.0
    if number not in tables:
        message = f"There is no impedance correction table {number:g}."
        raise FieldError(winding.record, "TAB", message, "Add the table, or set this to 0.")
    points, factors = tables[number]
    by_angle = points[0] < 0.5 or points[-1] > 1.5
    ratio = winding.ratio_pu / (1 if record.number("CW", 1) == 1 else winding.nominal_pu)
    return complex(np.interp(winding.angle_deg if by_angle else ratio, points, factors))
