"""The transit losses of bilateral contracts."""
