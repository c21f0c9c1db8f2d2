"""The order of the sections of a RAW file, and of the fields that we read, by revision."""

REVISIONS = range(32, 36)

GENERATOR_FIELDS = {32: 28, 33: 28, 34: 29, 35: 30}
"""A longer record is of a later revision, whose limits would be read from the wrong places."""

SECTIONS = {
    "bus": r"BUS",
    "load": r"LOAD",
    "fixed shunt": r"FIXED (BUS )?SHUNT",
    "generator": r"GENERATOR",
    "branch": r"(NON-?TRANSFORMER )?BRANCH",
    "switching device": r"(SYSTEM )?SWITCHING DEVICE",
    "transformer": r"TRANSFORMER",
    "area": r"AREA",
    "two-terminal DC": r"TWO.TERMINAL",
    "VSC DC": r"VSC|VOLTAGE SOURCE",
    "impedance correction": r"(TRANSFORMER )?IMPEDANCE CORR",
    "multi-terminal DC": r"MULTI.TERMINAL",
    "multi-section line": r"MULTI.SECTION",
    "zone": r"ZONE",
    "inter-area transfer": r"INTER.?AREA",
    "owner": r"OWNER",
    "FACTS": r"FACTS",
    "switched shunt": r"SWITCHED SHUNT",
    "GNE": r"GNE",
    "induction machine": r"INDUCTION",
}
"""Each section in order, with the words that comments use for it."""


def field_names(revision: int) -> dict[str, list[str]]:
    """Fields by kind of line, up to the last one that we read. The rest are `_`."""

    def since(first: int, names: str) -> str:
        return names if revision >= first else ""

    rates = "RATEA RATEB" + " _" * (10 if revision >= 34 else 1)
    lines = {
        "bus": "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO",
        "load": "I ID STATUS _ _ PL QL IP IQ YP YQ OWNER " + since(34, "_ _ DGENP DGENQ DGENF"),
        "fixed shunt": "I ID STATUS GL BL",
        "generator": f"I ID PG QG QT QB VS IREG {since(35, '_')} MBASE _ _ RT XT _ STAT _ PT PB "
        f"{since(35, '_')} O1 _ O2 _ _ _ _ _ WMOD WPF",
        "branch": f"I J CKT R X B {since(34, 'NAME')} {rates} GI BI GJ BJ ST _ LEN O1 _ O2",
        "switching device": f"I J CKT X {rates} ST",
        "transformer": "I J K CKT CW CZ CM MAG1 MAG2 _ NAME STAT O1 _ O2 _ _ _ _ _ "
        + since(34, "_ ZCOD"),
        "impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR",
        "winding": f"WINDV NOMV ANG {rates} COD _ {since(35, '_')} _ _ _ _ _ TAB",
        "area": "I ISW PDES",
        "two-terminal DC": "NAME MDC RDC SETVL VSCHD _ RCOMP",
        "converter": f"IP NB _ ANMN RC XC EBAS TR TAP _ _ _ _ {since(35, '_')} _ _ _ XCAP",
        "VSC DC": "NAME MDC RDC",
        "VSC converter": "IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS _ _ _ MAXQ MINQ REMOT",
        "multi-terminal DC": "NAME NCONV NDCBS NDCLN MDC",
        "multi-section line": "I J ID",
        "zone": "I",
        "inter-area transfer": "ARFROM ARTO",
        "owner": "I OWNAME",
        "FACTS": "NAME I J MODE _ _ VSET SHMX _ _ _ _ _ _ _ _ _ _ _ REMOT",
        "switched shunt": f"I {since(35, 'ID')} MODSW _ STAT _ _ _ {since(35, '_')} _ _ BINIT",
        "GNE": "NAME MODEL NTERM",
        "induction machine": "I ID STAT",
    }
    return {kind: names.split() for kind, names in lines.items()}
