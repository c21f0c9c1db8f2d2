"""The `gridfare` command. Only click and the contracts are imported until a command runs."""
