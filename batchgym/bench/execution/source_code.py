"""Reading Python source for what it does, without running it. The result is the same in every version of Python."""

import ast
import hashlib
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple


class Outline(NamedTuple):
    digest: str
    """Of the code, less its comments, docstrings and layout."""
    imports: frozenset[str] = frozenset()
    """All that may be a module that it imports, also inside functions. Relative names keep their dots."""
    algorithms: frozenset[str] = frozenset()
    """The registered names that it may pass to `batchgym.solve`."""
    builds_models: bool = False
    """Whether it may ask for a model by name, through `batchgym.model` or `batchgym.export`."""


@cache
def outline(source: bytes) -> Outline:
    """What is not Python, such as an extension module, counts by its bytes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return Outline(hashlib.sha256(source).hexdigest())
    words, imports, algorithms, called = list[str](), set[str](), set[str](), set[str | None]()
    waiting: list[Any] = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, list):
            waiting += node
            words.append(f"[{len(node)}")
        elif isinstance(node, ast.AST):
            fields = _fields(node)
            waiting += fields.values()
            words += (type(node).__name__, *fields)
            if isinstance(node, ast.Import | ast.ImportFrom):
                imports.update(_imports(node))
            elif isinstance(node, ast.Call):
                algorithms.update(_algorithms(node))
                called.add(_last_name(node.func))
        else:
            words.append(hex(node) if type(node) is int else ascii(node))
    builds_models = bool(called & {"model", "export"} or imports & {"batchgym.model", "batchgym.export"})
    digest = hashlib.sha256(" ".join(words).encode()).hexdigest()
    return Outline(digest, frozenset(imports), frozenset(algorithms), builds_models)


def _is_remark(node: Any) -> bool:
    """A docstring, or a block that only a type checker reads."""
    if isinstance(node, ast.If):
        return not node.orelse and _last_name(node.test) == "TYPE_CHECKING"
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def _fields(node: ast.AST) -> dict[str, Any]:
    """Newer parsers add fields, which older code leaves empty, and cut an f-string into other pieces."""
    if isinstance(node, ast.Constant):
        return {"value": node.value}
    if isinstance(node, ast.JoinedStr):
        pieces: list[Any] = [""]
        for piece in node.values:
            pieces[-1:] = [pieces[-1] + piece.value] if isinstance(piece, ast.Constant) else [pieces[-1], piece, ""]
        return {"values": pieces}
    fields = {name: _less_remarks(value) for name, value in ast.iter_fields(node)}
    return {name: value for name, value in fields.items() if value is not None and value != []}


def _less_remarks(value: Any) -> Any:
    return [item for item in value if not _is_remark(item)] if isinstance(value, list) else value


def _imports(node: ast.Import | ast.ImportFrom) -> Iterator[str]:
    base = "" if isinstance(node, ast.Import) else "." * node.level + (f"{node.module}." if node.module else "")
    return (base + alias.name for alias in node.names)


def _algorithms(node: ast.Call) -> Iterator[str]:
    if _last_name(node.func) == "solve":
        given = [*node.args[1:2], *(keyword.value for keyword in node.keywords if keyword.arg == "algorithm")]
        yield from (each.value for each in given if isinstance(each, ast.Constant) and isinstance(each.value, str))
        if not given:
            yield "exact"


def _last_name(node: ast.AST) -> str | None:
    return getattr(node, "attr", None) or getattr(node, "id", None)
