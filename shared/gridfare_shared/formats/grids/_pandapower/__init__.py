"""The parts of the pandapower reader: the stored tables, and what each of them means."""
