"""`python -m gridfare` is the `gridfare` command."""

from gridfare.cli.main import main

main()
