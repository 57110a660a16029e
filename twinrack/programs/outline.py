"""What can be told of a program without running it."""

import ast
import inspect
import warnings
from collections.abc import Mapping
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from twinrack.errors import BadValue
from twinrack.programs.loaded import compiled


class BadSource(BadValue):
    """Its text begins with the line, if there is one to blame."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(f"line {line}: {cause}" if line else cause)
        self.line = line


class Outline(NamedTuple):
    reads: Mapping[str, int]
    writes: Mapping[str, int]
    """Both hold the names that `step` spells out, as `tags["name"]`, each with its first line."""
    texts: frozenset[str]
    """Every string that it spells out, any of which it may use as a name."""


@lru_cache(64)
def outline_of(source: str) -> Outline:
    """Raises `BadSource`."""
    tree, code = _parsed(source)
    steps = [one for one in tree.body if isinstance(one, ast.FunctionDef | ast.AsyncFunctionDef) and one.name == "step"]
    if not steps:
        raise BadSource("there is no `def step(tags):` at the left margin, and that is what is called every period")
    step = steps[-1]
    given = [*step.args.posonlyargs, *step.args.args]
    if not given or len(given) - len(step.args.defaults) > 1 or None in step.args.kw_defaults:
        raise BadSource("`step` takes one argument: write `def step(tags):`", step.lineno)
    suspends = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
    if any(isinstance(one, CodeType) and one.co_name == "step" and one.co_flags & suspends for one in code.co_consts):
        raise BadSource("`step` must be a plain function, with no `yield` and no `async`", step.lineno)
    reads: dict[str, int] = {}
    writes: dict[str, int] = {}
    for node in ast.walk(step):
        match node:
            case ast.Subscript(ast.Name(holder), ast.Constant(str(name)), use) if holder == given[0].arg:
                found = writes if isinstance(use, ast.Store) else reads
                found[name] = min(node.lineno, found.get(name, node.lineno))
    texts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return Outline(reads, writes, frozenset(text for text in texts if isinstance(text, str)))


def _parsed(source: str) -> tuple[ast.Module, CodeType]:
    if "\0" in source:
        raise BadSource("there is a NUL character here: remove it", source.count("\n", 0, source.index("\0")) + 1)
    try:
        # The program's own process shows the compiler's warnings, in its output.
        with warnings.catch_warnings(action="ignore"):
            # Only compiling finds such errors as a `return` outside a function.
            code = compiled(source)
            return ast.parse(source.removeprefix("\ufeff")), code
    except SyntaxError as error:
        raise BadSource(f"{type(error).__name__}: {error.msg}", error.lineno) from None
    except (RecursionError, MemoryError):
        raise BadSource("it is nested too deeply for Python: split its longest expression") from None
    except ValueError as error:
        raise BadSource(f"Python cannot read it: {error}") from None
