"""A digest of the model's equations, used to detect stale results and stale compiled code."""

import ast
import functools
import hashlib
from collections.abc import Iterator
from importlib.resources import files

# These modules decide everything that a run does.
EQUATION_MODULES = (
    "arousal",
    "baroreflex",
    "breathing",
    "chemoreflex",
    "circulation",
    "closed_loop",
    "compiled",
    "gases",
    "heart",
    "protocol",
    "scenarios",
    "solver",
)

_WITHOUT_EFFECT = ("annotation", "returns", "type_params", "is_lazy")


@functools.cache
def equations_digest() -> str:
    """A digest that changes with any equation, constant or calibrated value, or the solver."""
    folder = files(__package__)
    sources = ((folder / f"{name}.py").read_text(encoding="utf-8") for name in EQUATION_MODULES)
    return code_digest("\n".join(sources))


def code_digest(source: str) -> str:
    """A digest of what code does. It ignores layout, comments, docstrings, types and messages."""
    return hashlib.sha256(" ".join(_words(ast.parse(source))).encode()).hexdigest()


def _words(node: object) -> Iterator[str]:
    """Like `ast.dump`, whose own text differs between versions of Python."""
    if isinstance(node, list):
        for each in node:
            yield from _words(each)
    elif not isinstance(node, ast.AST):
        yield repr(node)
    elif not _is_prose(node):
        yield f"({type(node).__name__}"
        for name, value in ast.iter_fields(node):
            words = [] if value is None or name in _WITHOUT_EFFECT else list(_words(value))
            yield from (name, *words) if words else ()
        yield ")"


def _is_prose(node: ast.AST) -> bool:
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or isinstance(node, ast.JoinedStr | ast.Raise)
