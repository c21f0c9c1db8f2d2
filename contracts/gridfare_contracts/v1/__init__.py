"""Version 1 of the messages. Fields may be added; none is renamed or removed."""
