"""The `gridfare` command, with the jobs of scripted.py."""

import os

from gridfare.cli.main import main
from tests.platform import scripted

os.environ["GRIDFARE_SOLVERS"] = ",".join(["highs", *scripted.SCRIPTS])
scripted.install()
main()
