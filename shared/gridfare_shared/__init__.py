"""The grid model, readers and runtime that Gridfare services share. Private: use `gridfare`."""
