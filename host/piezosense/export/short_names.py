"""Takes names out of firmware that is about to be compiled.

A board keeps each name that it loads in its heap, in tables that double as they fill. Private
attributes and local names can share a few short names, the compiler can fold the constants that
only one module uses, and the imports for type checkers can go. Functions keep their names, for the
sake of tracebacks.
"""

import ast
import re
from collections.abc import Collection, Iterator, Mapping

# A name's line from 1, the byte at which it ends, the name, and what takes its place.
_Renaming = tuple[int, int, str, str]
# With one of these inside it, a function may bind a name in some way other than by assignment.
_BINDERS = (ast.FunctionDef, ast.ClassDef, ast.Lambda, ast.Global, ast.Nonlocal)


def with_short_names(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """The same program, line for line. Only the modules of `piezonode` are changed."""
    result = dict(sources)
    try:
        modules = {path: ast.parse(text) for path, text in sources.items() if path.endswith(".py")}
    except (SyntaxError, ValueError):
        # The compiler will say what is wrong.
        return result
    firmware = {path: each for path, each in modules.items() if path.startswith("piezonode/")}
    nodes = [node for module in modules.values() for node in ast.walk(module)]
    used = {name for node in nodes for name in _other_uses(node)}
    if any(re.fullmatch(r"_\d+", name) for name in used):
        return result
    owned = {
        attribute
        for module in firmware.values()
        for node in module.body
        if isinstance(node, ast.ClassDef)
        for attribute in _private_attributes(node)
    }
    keywords = {node.arg or "" for node in nodes if isinstance(node, ast.keyword)}
    kept = {name for node in nodes if node not in owned for name in _other_uses(node)}
    exported = {name for n in nodes if not isinstance(n, ast.Name) for name in _other_uses(n)}
    exported |= {name.removeprefix("_") for name in used if name.startswith("_")}
    bases = {
        ast.unparse(base).rpartition(".")[2]
        for node in nodes
        if isinstance(node, ast.ClassDef)
        for base in node.bases
    }
    bases |= {node.name for node in nodes if isinstance(node, ast.alias) and node.asname in bases}
    # An object has the attributes of its class's bases too, so all such classes share one table.
    related: dict[str, str] = {}
    for path, module in firmware.items():
        renamings = list(_constants(module, exported))
        for node in module.body:
            renamings += _locals(node, keywords)
            if isinstance(node, ast.ClassDef):
                table = related if node.bases or node.name in bases else {}
                for each in _private_attributes(node):
                    if each.attr not in kept:
                        short = table.setdefault(each.attr, f"_{len(table)}")
                        renamings.append((*_end(each), each.attr, short))
                for method in node.body:
                    renamings += _locals(method, keywords)
        result[path] = _rewritten(sources[path], module, renamings)
    return result


def _private_attributes(definition: ast.ClassDef) -> Iterator[ast.Attribute]:
    for node in ast.walk(definition):
        match node:
            case ast.Attribute(ast.Name("self"), name) if name[0] == "_" != name[-1]:
                yield node


def _other_uses(node: ast.AST) -> Iterator[str]:
    """Names by which a method, a class's constant or code outside might meet an attribute."""
    match node:
        case ast.Attribute(attr=name) | ast.Name(name) | ast.FunctionDef(name):
            yield name
        case ast.Constant(str(name)) | ast.alias(name):
            yield name
        case ast.JoinedStr():
            # Python does not give true places inside an f-string.
            yield from re.findall(r"\w+", ast.unparse(node))


def _constants(module: ast.Module, exported: Collection[str]) -> Iterator[_Renaming]:
    """The compiler keeps nothing of a constant whose name starts with an underscore."""
    own = set()
    for statement in module.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
                if name[0] != "_" and name not in exported:
                    own.add(name)
    for node in ast.walk(module):
        if isinstance(node, ast.Name) and node.id in own:
            yield *_end(node), node.id, f"_{node.id}"


def _locals(function: ast.AST, keywords: Collection[str]) -> Iterator[_Renaming]:
    if not isinstance(function, ast.FunctionDef):
        return
    nodes = [node for statement in function.body for node in ast.walk(statement)]
    if any(isinstance(node, (*_BINDERS, ast.JoinedStr)) for node in nodes):
        return
    bound = {node.name for node in nodes if isinstance(node, ast.ExceptHandler)}
    bound |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    bound |= {"self", *keywords}
    arguments = [each for each in ast.walk(function.args) if isinstance(each, ast.arg)]
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = [each.arg for each in arguments]
    own += [each.id for each in names if isinstance(each.ctx, ast.Store)]
    short = {name: f"_{at}" for at, name in enumerate(dict.fromkeys(own)) if name not in bound}
    for argument in arguments:
        if argument.arg in short:
            end = argument.col_offset + len(argument.arg.encode())
            yield argument.lineno, end, argument.arg, short[argument.arg]
    yield from ((*_end(each), each.id, short[each.id]) for each in names if each.id in short)


def _end(node: ast.expr) -> tuple[int, int]:
    return node.end_lineno or 0, node.end_col_offset or 0


def _rewritten(source: bytes, module: ast.Module, renamings: list[_Renaming]) -> bytes:
    lines = source.splitlines(keepends=True)
    for number, end, name, short in sorted(renamings, reverse=True):
        line = lines[number - 1]
        lines[number - 1] = line[: end - len(name.encode())] + short.encode() + line[end:]
    for node in module.body:
        match node:
            case ast.If(ast.Name("TYPE_CHECKING"), orelse=[], end_lineno=int(last)):
                lines[node.lineno - 1 : last] = [b"\n"] * (last - node.lineno + 1)
    return b"".join(lines)
