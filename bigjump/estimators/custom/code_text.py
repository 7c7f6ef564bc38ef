"""One function's code as data, without its name, place, layout, comments, docstring and annotations.

Bytecode is always there, but differs between versions of Python. A syntax tree does not, but needs the source.
"""

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

_NO_EFFECT = ("NOP", "EXTENDED_ARG", "PUSH_NULL")
_IGNORED = ("annotation", "returns", "type_comment", "type_params", "ctx")
_DEFAULTS = ("defaults", "kw_defaults")  # the caller has their values, which say more
_CHANGING_METHODS = ("add", "append", "clear", "extend", "insert", "pop", "remove", "setdefault", "update")
_STORES_INTO = ("STORE_SUBSCR", "STORE_SLICE", "STORE_ATTR", "DELETE_SUBSCR")
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")

Function = ast.FunctionDef | ast.Lambda


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def outer_names(code: CodeType) -> set[str]:
    """The globals and the variables of enclosing functions that it reads."""
    steps = (step for part in nested(code) for step in dis.get_instructions(part))
    return {
        *code.co_freevars,
        *(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")),
    }


def changed_names(code: CodeType) -> tuple[set[str], set[str]]:
    """The outer names that it assigns to, and those whose values it changes in place, as in `cache[key] = x`."""
    assigned, changed = set(), set()
    for part in nested(code):
        steps = list(dis.get_instructions(part))
        assigned |= {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        # A target, such as `cache[key]` or `calls.append`, begins in the source where its name does.
        targets = {_start(step) for step in steps if _changes_in_place(step)} - {None}
        changed |= {step.argval for step in steps if step.opname in _LOADS and _start(step) in targets}
    outer = outer_names(code)
    return assigned & outer, changed & outer


def _changes_in_place(step: dis.Instruction) -> bool:
    is_method = step.opname in ("LOAD_METHOD", "LOAD_ATTR") and step.argval in _CHANGING_METHODS
    return is_method or step.opname in _STORES_INTO


def _start(step: dis.Instruction) -> tuple[int | None, int] | None:
    if step.positions is None or step.positions.col_offset is None:
        return None
    return step.positions.lineno, step.positions.col_offset


def bytecode(code: CodeType) -> list[Any]:
    steps = list(dis.get_instructions(code))
    places, kept = {}, list[dis.Instruction]()
    for step in steps:
        places[step.offset] = len(kept)
        if step.opname not in _NO_EFFECT:
            kept.append(step)
    found: list[Any] = [code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]]
    for step in kept:
        is_jump = step.opcode in dis.hasjrel or step.opcode in dis.hasjabs
        # Which of the two loads a module's function depends on whether the import was compiled along with it.
        operation = "LOAD_ATTR" if step.opname == "LOAD_METHOD" else step.opname
        found.append((operation, places[step.argval] if is_jump else _operand(step.argval)))
    return found


def _operand(value: Any) -> Any:
    if isinstance(value, CodeType):
        return bytecode(value)
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


def syntax(function: FunctionType) -> Any:
    """None if there is no source, or if the source has been edited since and is not the code that runs."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    tree, compiled = _parsed("".join(linecache.getlines(code.co_filename, function.__globals__)))
    alike = [each for each in compiled if each.co_firstlineno == code.co_firstlineno]
    nodes = [
        node for node in ast.walk(tree) if isinstance(node, Function) and _line(node) == code.co_firstlineno
    ]
    if len(nodes) != 1 or bytecode(code) not in map(bytecode, alike):
        return None
    body = nodes[0].body if isinstance(nodes[0], ast.FunctionDef) else [ast.Return(nodes[0].body)]
    return [_plain(nodes[0].args, _IGNORED + _DEFAULTS), _plain(body, _IGNORED)]


@lru_cache(maxsize=16)
def _parsed(source: str) -> tuple[ast.Module, list[CodeType]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # the user had them when it was first compiled
            tree = ast.parse(source)
            return tree, list(nested(compile(tree, "", "exec", dont_inherit=True)))[1:]
    except (SyntaxError, ValueError):
        return ast.Module([], []), []


def _line(node: Function) -> int:
    return min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])


def _plain(node: Any, ignored: tuple[str, ...]) -> Any:
    """Empty fields are left out, as each version of Python adds some."""
    if isinstance(node, list):
        return [_plain(part, ignored) for part in node if not _is_docstring(part)]
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if isinstance(node, ast.JoinedStr):  # Python 3.12.1 puts empty text among its parts
        return "f", _plain([part for part in node.values if getattr(part, "value", None) != ""], ignored)
    if not isinstance(node, ast.AST):
        return node
    fields = {key: value for key, value in ast.iter_fields(node) if key not in ignored}
    kept = {key: _plain(value, ignored) for key, value in fields.items() if value not in (None, [], "")}
    return type(node).__name__, sorted(kept.items())


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
