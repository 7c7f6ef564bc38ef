"""The tail value at risk, beside each capital that was solved for at the horizon."""

from bigjump.analysis.tail_value import Quantile, TailValue, tail_value
from bigjump.applications.insurer_wording import InsurerWording
from bigjump.solving.equation import Equation
from bigjump.solving.findings import Findings
from bigjump.spec import Cell


def has_tail(equation: Equation) -> bool:
    """Whether the solution is a quantile of the loss."""
    wording = equation.example.cells[0].wording
    if not isinstance(wording, InsurerWording) or equation.number.place != ("insurer", "capital"):
        return False
    return wording.book.insurer.monitoring == "end" and wording.book.insurer.measure == "ruin"


def tail_at(equation: Equation, cell: Cell, found: Findings, precision: float) -> TailValue:
    """`cell` is the point at any capital. If there is no tail value, the solution gets a flag that says why."""
    assert isinstance(cell.wording, InsurerWording)
    if not found.solutions:
        return TailValue.unknown(cell.wording.book)
    solution = found.solutions[0]
    book = cell.wording.book.with_capital(solution.value)
    quantile = Quantile(equation.target, solution.jumps, solution.least)
    tail = tail_value(book, quantile, equation.example.seed, precision)
    if tail.flag:
        solution.flags.append(tail.flag)
    return tail


def columns(tail: TailValue) -> dict[str, float]:
    found: dict[str, float] = {}
    for suffix, figure in {"": tail.tvar, **{f".{name}": own for name, own in tail.lines.items()}}.items():
        found |= {f"tvar{suffix}": figure.value, f"tvar_std_error{suffix}": figure.std_error}
    return found
