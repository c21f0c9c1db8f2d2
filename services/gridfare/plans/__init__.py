"""From a request to a plan, and the executors that run it.

Each analysis has a module here, of its own name, with `plan(builder, request) -> step id`.
"""
