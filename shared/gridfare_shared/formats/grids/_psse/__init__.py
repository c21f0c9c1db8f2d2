"""The parts of the PSS/E RAW reader: its records, and what each kind of record means."""
