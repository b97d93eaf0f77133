"""What can be told from a formula's syntax tree, without evaluating it."""

import ast
import math
from typing import Any

_HIGHEST_COUNT = 10**9


def most_terms(node: Any) -> int:
    """An upper bound on the terms of this node of formulaic's tree. Multiplying them out can take for ever."""
    counts = [most_terms(operand) for operand in getattr(node, "args", ())]
    if len(counts) != 2:
        return sum(counts) or 1
    (left, right), symbol = counts, node.operator.symbol
    if symbol in ("**", "^"):
        power = str(node.args[1])
        count = left ** int(power) if power.isdecimal() else left
    else:
        count = {"*": left + right + left * right, ":": left * right}.get(symbol, left + right)
    return min(count, _HIGHEST_COUNT)


def steady_from(node: ast.AST, name: str) -> float:
    """A whole number beyond which an expression does not change with this variable. It may be infinite."""
    match node:
        case ast.Name():
            return math.inf if node.id == name else 0
        case ast.Call(func=func, args=[first, second]) if ast.unparse(func) in ("minimum", "np.minimum"):
            if (cap := _number_beside(name, first, second)) is not None:
                return max(math.ceil(cap), 0)
        case ast.Compare(left=first, comparators=[second]):
            if (cut := _number_beside(name, first, second)) is not None:
                return max(math.ceil(cut) + 1, 0)
    return max((steady_from(child, name) for child in ast.iter_child_nodes(node)), default=0)


def _number_beside(name: str, first: ast.expr, second: ast.expr) -> float | None:
    """The number, if one of the two is that and the other is the bare variable."""
    for variable, number in ((first, second), (second, first)):
        if isinstance(variable, ast.Name) and variable.id == name and isinstance(number, ast.Constant):
            return min(number.value, _HIGHEST_COUNT) if isinstance(number.value, int | float) else None
    return None
