"""Finds the function behind a step. A service is imported only when one of its steps runs."""

from importlib import import_module

from gridfare_contracts.v1.plans import Step
from gridfare_shared.errors import GridfareError
from gridfare_shared.runtime.steps import Operation


def operations(service: str) -> dict[str, Operation]:
    """The functions that a service offers, from `OPERATIONS` in its `service.py`."""
    module = import_module(f"gridfare.{service.replace('-', '_')}.service")
    return dict(module.OPERATIONS)


def operation_of(step: Step) -> Operation:
    """`plans.<module>.<function>` names light work of the plan itself, which any worker can do."""
    if step.operation.startswith("plans."):
        _, module, name = step.operation.split(".")
        offered = dict(import_module(f"{__package__}.{module}").OPERATIONS)
    else:
        name, offered = step.operation, operations(step.service)
    if name not in offered:
        message = f'{step.service} has no operation "{name}". Upgrade its workers.'
        raise GridfareError(message, code="unknown_operation")
    operation: Operation = offered[name]
    return operation
