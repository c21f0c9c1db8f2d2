"""Solves a `Program` on a `Network`. It knows nothing of market designs."""
