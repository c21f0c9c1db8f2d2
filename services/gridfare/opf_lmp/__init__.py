"""The opf-lmp service: least-cost dispatch, and the price of power at each bus."""
