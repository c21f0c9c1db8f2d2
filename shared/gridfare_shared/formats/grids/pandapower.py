"""pandapower networks as `to_json` writes them. They are read as data, without pandapower."""

import re
from collections.abc import Callable
from functools import partial

from gridfare_shared.findings import Findings, some
from gridfare_shared.formats.files import Bundle
from gridfare_shared.formats.grids._pandapower import branches, costs, injections, transformers
from gridfare_shared.formats.grids._pandapower.buses import read_buses
from gridfare_shared.formats.grids._pandapower.net import Element, Net
from gridfare_shared.formats.grids._records import program_head, program_text
from gridfare_shared.table import Table

FORMAT = "pandapower JSON"

_MARK = re.compile(r'"_class"\s*:\s*"pandapowerNet"|"bus"\s*:\s*\{\s*"_module"\s*:\s*"pandas')
_READERS: dict[str, Callable[[Net, Element], None]] = {
    "line": branches.line,
    "trafo": transformers.trafo,
    "trafo3w": transformers.trafo3w,
    "impedance": branches.impedance,
    "switch": branches.switch,
    "dcline": branches.dcline,
    "ext_grid": injections.ext_grid,
    "gen": injections.gen,
    "sgen": injections.sgen,
    "asymmetric_sgen": injections.asymmetric,
    "load": injections.load,
    "asymmetric_load": injections.asymmetric,
    "motor": injections.motor,
    "storage": injections.storage,
    "shunt": injections.shunt,
    "ward": injections.ward,
    "xward": injections.xward,
    "poly_cost": costs.check_cost,
    "pwl_cost": costs.check_cost,
}
_USED = {*_READERS, "bus", "trafo_characteristic_table", "shunt_characteristic_table"}


def recognises(bundle: Bundle) -> bool:
    head = program_head(bundle, 20_000)
    if not head.lstrip().startswith("{"):
        return False
    # A tool that rewrites JSON may put the class last.
    return bool(_MARK.search(head) or b'"pandapowerNet"' in bundle.files[0].data[-200:])


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    file = bundle.files[0]
    net = Net(file.name, program_text(file, findings), findings)
    net.each([net.settings], lambda settings: settings.positive("f_hz", 50))
    read_buses(net)
    findings.raise_errors()  # A bus that is not read would be reported again wherever it is used.
    for kind, reader in _READERS.items():
        net.each(net[kind], partial(reader, net))
    _name_the_rest(net)
    return net.tables()


def _name_the_rest(net: Net) -> None:
    for kind in net.frames:
        if kind in _USED or kind.startswith(("res_", "_")) or kind.endswith("_geodata"):
            continue
        for element in net[kind]:
            if element.fields.get("in_service", True):
                net.warn(
                    f"The table {ascii(kind[:40])[1:-1]} is not modelled. Its rows", element.index
                )
    options = net.settings.fields.get("user_pf_options")
    if isinstance(options, dict) and options:
        message = f"Its own power flow options are not applied: {some(map(ascii, options), 20)}."
        net.findings.warn(message, file=net.file)
