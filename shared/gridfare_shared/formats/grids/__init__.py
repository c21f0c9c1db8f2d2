"""One module a grid format. `formats.datasets` finds them here by these names:

FORMAT: str                                   the name shown to the user
def recognises(bundle: Bundle) -> bool        by content; cheap, and never raises
def read(bundle: Bundle, findings: Findings) -> dict[str, Table]     the native tables

A module or package whose name starts with an underscore is a helper, not a reader.
"""
