"""PSS/E RAW files, revisions 32 to 35."""

import re
from collections.abc import Callable
from functools import partial

from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import Bundle
from gridfare_shared.formats.grids._psse import dc_lines, equipment, transformers
from gridfare_shared.formats.grids._psse.case import Case
from gridfare_shared.formats.grids._psse.parser import Entry, parse_raw
from gridfare_shared.formats.grids._records import program_head, program_text
from gridfare_shared.table import Table

FORMAT = "PSS/E RAW"

_HEADER = re.compile(r"(?:\s*+@!.*\n)*+\s*+[01][ \t,]++\d[\d.eE+]*+(?P<rest>[ \t,/].*)?\n")
_REVISION_OR_COMMENT = re.compile(r"[ \t,]*+([23]\d\b|/)")
_SECTION_END = re.compile(r"^[ \t]*0[ \t]*(/|$)", re.MULTILINE)


def recognises(bundle: Bundle) -> bool:
    head = program_head(bundle, 200_000)
    header = _HEADER.match(head)
    return bool(
        header and (_REVISION_OR_COMMENT.match(header["rest"] or "") or _SECTION_END.search(head))
    )


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    file = bundle.files[0]
    raw = parse_raw(file.name, program_text(file, findings))
    case = Case(file.name, raw, findings)
    equipment.read_buses(case)
    findings.raise_errors()  # A bus that is not read would be reported again wherever it is used.
    corrections: transformers.Corrections = {}
    readers: dict[str, Callable[[Case, Entry], None]] = {
        "load": equipment.load,
        "fixed shunt": equipment.fixed_shunt,
        "generator": equipment.generator,
        "branch": equipment.line,
        "switching device": equipment.switching_device,
        "impedance correction": partial(transformers.correction_table, tables=corrections),
        "transformer": partial(transformers.transformer, tables=corrections),
        "area": equipment.area,
        "two-terminal DC": dc_lines.two_terminal_dc,
        "VSC DC": dc_lines.vsc_dc,
        "multi-terminal DC": equipment.multi_terminal_dc,
        "multi-section line": equipment.multi_section_line,
        "FACTS": equipment.facts,
        "switched shunt": equipment.switched_shunt,
        "GNE": equipment.gne_device,
        "induction machine": equipment.induction_machine,
    }
    for section, reader in readers.items():
        case.each(raw.sections[section], partial(reader, case))
    if raw.has_substations:
        findings.warn(
            "Substation data (nodes and breakers) is not modelled: each bus is one node, "
            "whatever its breakers say.",
            file=file.name,
        )
    return case.tables()
