"""The executor that runs a plan in this process, one step after another."""

from gridfare.plans.operations import operation_of
from gridfare_contracts.v1.plans import Plan, Step
from gridfare_shared.errors import GridfareError
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Progress, run_step
from gridfare_shared.runtime.workspace import Datasets, MemoryWorkspace


def run_plan(plan: Plan, datasets: Datasets, progress: Progress) -> StepResult:
    """The last step's result. A step's error fails those that need it, unless they tolerate it."""
    workspace = MemoryWorkspace(datasets)
    tolerant = any(step.tolerant for step in plan.steps)
    steps = _depth_first(plan)
    last_use = {needed: step.id for step in steps for needed in step.needs.values()}
    for done, step in enumerate(steps):

        def report(share: float, done: int = done) -> None:
            progress((done + share) / len(plan.steps))

        try:
            workspace.save(step.id, run_step(step, operation_of(step), workspace, report))
        except Exception as error:
            if not tolerant:
                raise
            failure = GridfareError(f"Gridfare failed: {type(error).__name__}: {error}")
            workspace.fail(step.id, error if isinstance(error, GridfareError) else failure)
        for needed in set(step.needs.values()):
            if last_use[needed] == step.id:
                workspace.release(needed)
        report(1.0)
    return workspace.result(plan.steps[-1].id)


def _depth_first(plan: Plan) -> list[Step]:
    """Each step just after those it needs, so that one block is done with before the next."""
    by_id = {step.id: step for step in plan.steps}
    order: dict[str, Step] = {}

    def visit(step: Step) -> None:
        if step.id not in order:
            for needed in step.needs.values():
                visit(by_id[needed])
            order[step.id] = step

    for step in reversed(plan.steps):
        visit(step)
    return list(order.values())
