"""What every kind of RAW record shares: buses by number, the system base, owners and ratings."""

import math
from typing import Any

from gridfare_shared.findings import Findings
from gridfare_shared.formats.grids._psse.parser import Raw
from gridfare_shared.formats.grids._records import Draft, FieldError, Record
from gridfare_shared.grid.elements import BASE_MVA


class Case(Draft):
    def __init__(self, file: str, raw: Raw, findings: Findings):
        super().__init__(file, findings)
        self.raw = raw
        self.z_scale = BASE_MVA / raw.base_mva
        """Turns an impedance on the file's base into one on ours."""
        self.bus_type: dict[str, int] = {}
        self._owners = {r.text("I"): r.text("OWNAME") for r in raw.sections["owner"]}

    def bus(self, record: Record, column: str) -> str:
        """The bus that a field names. A minus sign only marks the metered end."""
        return self.known_bus(record, column, bus_number(record, column))

    def stored_v_pu(self, bus: str) -> float:
        return float(self.buses[bus]["vm_pu"] or 1.0)

    def held_v_pu(self, record: Record, bus: str, name: str, setting: str, remote: str) -> float:
        """The voltage that a device holds at its own bus."""
        if abs(record.number(remote, 0)) in (0, float(bus)):
            return record.positive(setting, 1)
        self.warn(
            "Remote voltage regulation is not modelled. These hold their own bus at the voltage "
            "stored for it",
            name,
        )
        return self.stored_v_pu(bus)

    def owner(self, record: Record, name: str, column: str = "O1") -> str:
        if record.number("O2", 0):
            self.assume("Of several owners, the first is taken", name)
        number = record.text(column, "0")
        return "" if number == "0" else self._owners.get(number) or number

    def rating(self, record: Record, name: str) -> dict[str, Any]:
        normal = record.number("RATEA", 0)
        if record.number("RATEB", 0) not in (0, normal):
            self.assume("The first rating is the limit, after an outage too", name)
        return {"limit_mw": normal or math.inf}


def bus_number(record: Record, column: str) -> str:
    number = abs(record.number(column))
    if number % 1 or not number:
        raise FieldError(record, column, f"{record.text(column)[:40]} is not a bus number.")
    return str(int(number))
