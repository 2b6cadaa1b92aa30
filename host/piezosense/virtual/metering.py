"""Rewrites a bundle's source so that, as it runs, it adds up what it would cost a processor.

Each straight run of statements first adds its cycles to `guest.meter.cycles`, which the mocked
clock turns into time. The count is the same on every run and every computer.
"""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from piezosense.export.bytecode import ENTRY_POINTS
from piezosense.virtual.operation_costs import ITEM_CYCLES, VIPER, Costs

_HEADER = "from guest.meter import cycles as _cycles, each_item as _each_item"
_GOES_THROUGH = ("sum", "min", "max", "any", "all", "sorted")


@dataclass(frozen=True)
class Metered:
    """With a profile, `functions[n]` also adds its own cycles to cell `n + 1`."""

    files: dict[str, bytes]
    functions: list[str]


def metered(files: Mapping[str, bytes], *, profile: bool = False) -> Metered:
    result = Metered(dict(files), [])
    for path, source in files.items():
        if not path.endswith(".py") or path in ENTRY_POINTS:
            continue
        first_cell = len(result.functions) + 1 if profile else None
        result.files[path], names = _metered_module(source, first_cell)
        if profile:
            result.functions.extend(f"{path.removeprefix('piezonode/')}: {name}" for name in names)
    return result


@lru_cache(maxsize=256)
def _metered_module(source: bytes, first_cell: int | None) -> tuple[bytes, tuple[str, ...]]:
    """The new source, and the names of its functions in the order of their cells."""
    module = ast.parse(source)
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    if not functions:
        return source, ()
    constants = _constants(module)
    for index, function in enumerate(functions):
        cells = [0] if first_cell is None else [0, first_cell + index]
        _Meter(Costs(function, constants), cells).rewrite(function)
    _unbracket(module)
    return f"{_HEADER}\n{ast.unparse(module)}\n".encode(), tuple(each.name for each in functions)


def _constants(module: ast.Module) -> set[str]:
    names = set()
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
                names.add(name)
    return names


def _unbracket(module: ast.Module) -> None:
    """`unparse` would write `a, b = (b, a)`, for which MicroPython makes a tuple on the heap."""
    for node in ast.walk(module):
        if (
            isinstance(node, ast.Assign)
            and isinstance(node.value, ast.Tuple)
            and node.value.elts[1:]
        ):
            node.value = ast.Name(ast.unparse(node.value)[1:-1])


class _Meter:
    def __init__(self, costs: Costs, cells: list[int]) -> None:
        self._costs, self._cells = costs, cells
        self._in_viper = costs.weights is VIPER

    def rewrite(self, function: ast.FunctionDef) -> None:
        function.body = self._block(function.body, self._costs.entry)
        if self._in_viper:
            function.body[:0] = ast.parse("_cells = ptr32(_cycles)").body
            return
        for node in ast.walk(function):
            match node:
                case ast.Call(ast.Name(name), [items]) if name in _GOES_THROUGH:
                    extra = [ast.Constant(ITEM_CYCLES), ast.Constant(self._cells[-1])]
                    node.args = [ast.Call(ast.Name("_each_item"), [items, *extra], [])]

    def _block(self, statements: list[ast.stmt], cycles: float = 0) -> list[ast.stmt]:
        """A run ends where it may branch, or where a call may look at the clock."""
        done: list[ast.stmt] = []
        run: list[ast.stmt] = []
        for statement in statements:
            cycles += self._costs.statement(statement)
            run.append(statement)
            leaves = any(isinstance(n, ast.Call | ast.Yield) for n in ast.walk(statement))
            if self._enter(statement) or leaves or statement is statements[-1]:
                done += [*self._charge(round(cycles)), *run]
                run, cycles = [], 0
        return done

    def _enter(self, statement: ast.stmt) -> bool:
        """Meter the blocks inside a statement, and say whether it has any."""
        if not hasattr(statement, "body") or isinstance(statement, ast.FunctionDef | ast.ClassDef):
            return False
        turn = self._costs.turn(statement) if isinstance(statement, ast.For | ast.While) else 0
        statement.body = self._block(statement.body, turn)
        for name in ("orelse", "finalbody"):
            if hasattr(statement, name):
                setattr(statement, name, self._block(getattr(statement, name)))
        for handler in getattr(statement, "handlers", ()):
            handler.body = self._block(handler.body)
        return True

    def _charge(self, cycles: int) -> list[ast.stmt]:
        cells = [f"_cells[{n}]" if self._in_viper else f"_cycles[{n}]" for n in self._cells]
        return ast.parse("\n".join(f"{cell} += {cycles}" for cell in cells if cycles)).body
