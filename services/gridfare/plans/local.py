"""The executor that runs a plan in this process, one step after another."""

from gridfare_contracts.v1.plans import Plan
from gridfare_shared.errors import GridfareError
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Progress, run_step
from gridfare_shared.runtime.workspace import Datasets, MemoryWorkspace

from gridfare.plans.operations import operation_of


def run_plan(plan: Plan, datasets: Datasets, progress: Progress) -> StepResult:
    """The last step's result. A step's error fails those that need it, unless they tolerate it."""
    workspace = MemoryWorkspace(datasets)
    tolerant = any(step.tolerant for step in plan.steps)
    for done, step in enumerate(plan.steps):

        def report(share: float, done: int = done) -> None:
            progress((done + share) / len(plan.steps))

        try:
            workspace.save(step.id, run_step(step, operation_of(step), workspace, report))
        except Exception as error:
            if not tolerant:
                raise
            failure = GridfareError(f"Gridfare failed: {type(error).__name__}: {error}")
            workspace.fail(step.id, error if isinstance(error, GridfareError) else failure)
        report(1.0)
    return workspace.result(plan.steps[-1].id)
