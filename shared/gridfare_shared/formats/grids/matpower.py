"""MATPOWER cases as .m text. The file is parsed, never executed."""

import re

from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.grids._matpower.case import case_tables
from gridfare_shared.formats.grids._matpower.script import run_script
from gridfare_shared.table import Table

FORMAT = "MATPOWER .m"

_MARK = re.compile(rb"^[ \t]*(function\b[^\n]*=|\w+\.(bus|baseMVA)[ \t]*=)", re.MULTILINE)


def recognises(bundle: Bundle) -> bool:
    if bundle.only is None or (b"\0" in bundle.only.data[:200] and not _is_utf16(bundle.only)):
        return False
    head = _text(File("", bundle.only.data[:200_000])).replace("\r", "\n")
    return bool(_MARK.search(head.encode()))


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    file = bundle.files[0]
    script = run_script(file.name, _text(file))
    return case_tables(file.name, script.case, script.lines, findings)


def _is_utf16(file: File) -> bool:
    return file.data.startswith((b"\xff\xfe", b"\xfe\xff"))


def _text(file: File) -> str:
    if _is_utf16(file):
        return file.data.decode("utf-16", "replace")
    try:
        return file.data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return file.data.decode("latin-1")  # Only comments and names lie outside ASCII.
