"""The parts of the PyPSA reader: two ways of storing a network, and what it means."""
