"""The operations of tracing."""

from gridfare_contracts.v1.base import Summary
from gridfare_contracts.v1.trace import TraceRequest
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Inputs, Operation

from gridfare.tracing.charging import assets_of
from gridfare.tracing.given import check_balance, given_reactive, given_real
from gridfare.tracing.inputs import bus_zones, solved_power
from gridfare.tracing.summary import note_outcome, summarise
from gridfare.tracing.sums import Sums
from gridfare.tracing.tables import Ledger
from gridfare.tracing.usage import Tally
from gridfare.tracing.users import Users, users_of


def trace(request: TraceRequest, inputs: Inputs) -> StepResult:
    """Trace the requested periods, and charge for them."""
    grid = inputs.grid()
    users = users_of(grid)
    return _charged(request, inputs, grid, users, _traced(request, inputs, grid, users))


def trace_block(request: TraceRequest, inputs: Inputs) -> StepResult:
    """The sums of one block of periods."""
    grid = inputs.grid()
    return _passed_on(_traced(request, inputs, grid, users_of(grid)))


def add_blocks(_: TraceRequest, inputs: Inputs) -> StepResult:
    """The sums of the needed steps, added."""
    return _passed_on(_added(inputs))


def charge(request: TraceRequest, inputs: Inputs) -> StepResult:
    """Charge for the sums of the needed steps."""
    grid = inputs.grid()
    return _charged(request, inputs, grid, users_of(grid), _added(inputs))


def _traced(request: TraceRequest, inputs: Inputs, grid: Grid, users: Users) -> Sums:
    sums, findings, with_mvar = Sums(), inputs.findings, request.quantity != "mw"
    if request.model == "given":
        real = given_real(grid, findings)
        reactive = given_reactive(grid, findings) if with_mvar else None
        power, unit = (
            (reactive, "Mvar") if reactive and request.quantity == "mvar" else (real, "MW")
        )
        sums.add(
            "peak_imbalance", check_balance(grid, users, power, request.imbalance, unit, findings)
        )
    else:
        real = solved_power(inputs, grid, users)
        reactive = solved_power(inputs, grid, users, reactive=True) if with_mvar else None

    def report(share: float) -> None:
        inputs.check_time()
        inputs.progress(share)

    Tally(request, grid, users, sums, report).run(inputs.arguments["methods"], real, reactive)
    return sums


def _passed_on(sums: Sums) -> StepResult:
    return StepResult.of(Summary.model_validate({"shapes": sums.shapes()}), sums.frames())


def _added(inputs: Inputs) -> Sums:
    sums = Sums()
    for result in map(inputs.result, inputs.needs):
        sums.absorb(result.summary["shapes"], result.tables)
    return sums


def _charged(
    request: TraceRequest, inputs: Inputs, grid: Grid, users: Users, sums: Sums
) -> StepResult:
    methods, findings = inputs.arguments["methods"], inputs.findings
    assets = assets_of(request, grid, sums, findings)
    ledger = Ledger(request, grid, users, sums, assets, bus_zones(request, inputs, grid))
    tables = ledger.tables(methods)
    for warning in inputs.arguments["warnings"]:
        findings.warn(warning)
    note_outcome(ledger, methods, findings)
    return StepResult.of(summarise(ledger, tables), tables)


OPERATIONS: dict[str, Operation] = {
    "trace": trace,
    "trace_block": trace_block,
    "add_blocks": add_blocks,
    "charge": charge,
}
