"""The parts of `formats.tabular`: from bytes to cells, and from cells to typed columns."""
