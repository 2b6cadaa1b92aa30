"""Makes firmware fail if any result leaves the small integers of a 32-bit port.

The unix port's 64-bit integers would hide that, and on a board it allocates.
"""

import ast

from piezosense.export.bytecode import ENTRY_POINTS

_CHECK = """
def _small(value, place):
    if isinstance(value, float) or (isinstance(value, int) and not -2**30 <= value < 2**30):
        if _sampling:
            raise OverflowError("%s gave %r" % (place, value))
    return value
_sampling = []
"""


class _CheckResults(ast.NodeTransformer):
    def __init__(self, path):
        self.path = path

    def checked(self, value, line):
        place = ast.Constant(f"{self.path}:{line}")
        return ast.Call(ast.Name("_small", ast.Load()), [value, place], [])

    def visit_Call(self, node):
        return node if ast.unparse(node.func) == "const" else self.generic_visit(node)

    def visit_BinOp(self, node):
        return self.checked(self.generic_visit(node), node.lineno)

    def visit_UnaryOp(self, node):
        if isinstance(node.op, ast.Not) or isinstance(node.operand, ast.Constant):
            return self.generic_visit(node)
        return self.checked(self.generic_visit(node), node.lineno)

    def visit_AugAssign(self, node):
        # As a plain assignment, so that the result is seen before an array can cut it short.
        self.generic_visit(node)
        result = ast.BinOp(ast.parse(ast.unparse(node.target)).body[0].value, node.op, node.value)
        return ast.Assign([node.target], self.checked(result, node.lineno), lineno=node.lineno)

    def visit_FunctionDef(self, node):
        self.generic_visit(node)
        if (self.path, node.name) == ("piezonode/node.py", "run"):
            node.body.insert(0, ast.parse("_sampling.append(True)").body[0])
        return node


def with_overflow_checks(files):
    """A bundle's files, for `VirtualBoard(files=...)`. Once sampling, a float fails as well.

    Viper modules are left out, so that the plain code runs. The ports are not checked.
    """
    checked = {"small_ints.py": _CHECK.encode()}
    for path, source in files.items():
        if path.endswith("_viper.py"):
            continue
        if path.startswith("piezonode/ports/") or path in ENTRY_POINTS:
            checked[path] = source
            continue
        if path == "piezonode/heap.py":
            # The rewritten code allocates.
            source += b"heap_lock = None\n"
        tree = ast.fix_missing_locations(_CheckResults(path).visit(ast.parse(source)))
        checked[path] = f"from small_ints import _small, _sampling\n{ast.unparse(tree)}\n".encode()
    return checked
