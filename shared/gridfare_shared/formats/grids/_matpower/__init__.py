"""The parts of the MATPOWER reader: the .m language, and the meaning of a case."""
