"""One module a kind of file that is not a grid. `formats.datasets` finds them by these names:

KIND: str                                     the name shown to the user
def recognises(file: File) -> bool            by content; cheap, and never raises
def check(file: File, findings: Findings) -> dict[str, int]      validates, and gives counts

Such a file is stored as it came, and the service that needs it reads it with the same module.
A module whose name starts with an underscore is a helper.
"""
