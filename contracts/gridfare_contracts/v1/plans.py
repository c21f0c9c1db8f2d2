"""A plan: the graph of steps that answers one request."""

from typing import Any

from pydantic import Field

from gridfare_contracts.v1.base import Message, Service


class Step(Message):
    """One call of one service. It carries options and ids, never arrays."""

    id: str = Field(description="The hash of the other fields, so equal steps are shared.")
    service: Service
    operation: str = Field(description="The name of the service's function.")
    analysis: str = Field(description="The analysis whose request model `request` follows.")
    request: dict[str, Any]
    needs: dict[str, str] = Field(default={}, description="Earlier steps, by their role here.")
    arguments: dict[str, Any] = Field(default={}, description="What the planner adds.")
    tolerant: bool = Field(
        default=False, description="Run even where a needed step failed or found no solution."
    )


class Plan(Message):
    """Steps in an order that they can run in. The last one gives the answer."""

    analysis: str
    steps: list[Step] = Field(min_length=1)
