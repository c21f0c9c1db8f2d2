"""MATPOWER cases as .m text. The file is parsed, never executed."""

import re

from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import Bundle
from gridfare_shared.formats.grids._matpower.case import case_tables
from gridfare_shared.formats.grids._matpower.script import run_script
from gridfare_shared.formats.grids._records import program_head, program_text
from gridfare_shared.table import Table

FORMAT = "MATPOWER .m"

_MARK = re.compile(r"^[ \t]*+(function\b[\w ,\[\]\t]*+=|\w++\.(bus|baseMVA)[ \t]*+=)", re.MULTILINE)


def recognises(bundle: Bundle) -> bool:
    head = program_head(bundle, 200_000)
    return "\0" not in head[:200] and bool(_MARK.search(head))


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    file = bundle.files[0]
    script = run_script(file.name, program_text(file, findings))
    return case_tables(file.name, script.case, script.lines, findings)
