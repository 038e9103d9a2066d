"""What a function's code says, and what it refers to."""

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def globals_read(code: CodeType) -> list[str]:
    steps = (step for part in nested(code) for step in dis.get_instructions(part))
    reads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    return sorted({step.argval for step in steps if step.opname in reads})


def imports(code: CodeType) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """Each import statement: its module, the names taken from it, and its leading dots."""
    for part in nested(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield step.argval, names.argval or (), level.argval


def source(code: CodeType) -> str | None:
    """The function's text without comments or layout, if its file still compiles to this code.

    Unlike the bytecode, that is the same under every version of Python.
    """
    linecache.checkcache(code.co_filename)
    return _functions("".join(linecache.getlines(code.co_filename))).get(code)


@lru_cache(maxsize=16)
def _functions(text: str) -> dict[CodeType, str]:
    try:
        with warnings.catch_warnings(action="ignore"):  # they were given when the file ran
            tree = ast.parse(text)
            compiled = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}
    starting: dict[int, list[ast.AST]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
            starting.setdefault(first, []).append(node)
    return {
        code: ast.unparse(nodes[0])
        for code in nested(compiled)
        if len(nodes := starting.get(code.co_firstlineno, [])) == 1
        and code.co_name == getattr(nodes[0], "name", "<lambda>")
    }
