"""MATPOWER cases in MATLAB's binary .mat files."""

from typing import Any

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings, some
from gridfare_shared.formats.files import Bundle
from gridfare_shared.formats.grids._matpower.case import case_tables
from gridfare_shared.formats.grids._matpower.matfile import DamagedError, read_variables
from gridfare_shared.table import Table

FORMAT = "MATPOWER .mat"

_LEVEL_5 = (b"\0\1IM", b"\1\0MI")
_HDF5 = (b"\0\2IM", b"\2\0MI")
_SAVE_AGAIN = "In MATLAB or Octave, run save('case.mat', 'mpc', '-v7')."


def recognises(bundle: Bundle) -> bool:
    return bool(bundle.only and bundle.only.data[124:128] in _LEVEL_5 + _HDF5)


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    file = bundle.files[0]
    if file.data[124:128] in _HDF5:
        raise _refusal(file.name, "MAT-files of version 7.3 are not read.")
    try:
        variables = read_variables(file.data)
    except DamagedError as error:
        raise _refusal(file.name, f"It cannot be read: {error}.") from None
    return case_tables(file.name, _case(file.name, variables, findings), {}, findings)


def _case(file: str, variables: dict[str, Any], findings: Findings) -> dict[str, Any]:
    """One struct with the fields of a case, or those fields as separate variables."""
    cases = [
        name for name, value in variables.items() if isinstance(value, dict) and "bus" in value
    ]
    if not cases and "bus" in variables:
        return variables
    if not cases:
        held = some(variables, 10) or "nothing"
        raise _refusal(file, f"It holds no MATPOWER case, only: {held}.")
    if len(cases) > 1 and "mpc" not in cases:
        raise _refusal(file, f"It holds several cases, and none is named mpc: {some(cases)}.")
    name = "mpc" if "mpc" in cases else cases[0]
    if others := [other for other in variables if other not in (name, "")]:
        findings.warn(f"Only {name} is read, and not: {some(others, 10)}.", file=file)
    return dict(variables[name])


def _refusal(file: str, message: str) -> InputError:
    return InputError(Finding(file=file, message=message, remedy=_SAVE_AGAIN))
