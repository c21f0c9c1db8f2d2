"""Versioned messages between the Gridfare gateway, its services and its clients."""
