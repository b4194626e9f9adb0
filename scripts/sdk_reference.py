"""Print docs/sdk.md, from the SDK's docstrings. scripts/generate.py writes it."""

import ast
import inspect
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

from baranov_server import sdk
from baranov_server.sdk import conformance

HEAD = """\
<!-- Written by scripts/generate.py from the docstrings of baranov_server.sdk. Edit those. -->
# SDK reference

All that a plugin imports from `baranov_server.sdk`, and then its conformance check, from
`baranov_server.sdk.conformance`. [Plugins](plugins.md) shows how they are used. A subclass must
write the members that are marked *abstract*."""


def definitions(body: list[ast.stmt]) -> Iterator[tuple[str, ast.stmt, str]]:
    """The name, the statement and the docstring of each public thing that a body defines."""
    for node, following in itertools.pairwise([*body, None]):
        match node:
            case ast.ClassDef(name=name) | ast.FunctionDef(name=name):
                text = ast.get_docstring(node) or ""
            case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
                is_text = isinstance(following, ast.Expr) and isinstance(
                    following.value, ast.Constant
                )
                text = inspect.cleandoc(following.value.value) if is_text else ""
            case _:
                continue
        if not name.startswith(("_", "model_")):
            yield name, node, text


def signature(node: ast.stmt) -> str:
    if isinstance(node, ast.ClassDef):
        bases = [ast.unparse(base) for base in node.bases]
        public = [base for base in bases if base in sdk.__all__]
        return f"class {node.name}" + (f"({', '.join(public)})" if public else "")
    if not isinstance(node, ast.FunctionDef):
        return ast.unparse(node)
    returns = ast.unparse(node.returns).strip("'")
    if any("property" in ast.unparse(one) for one in node.decorator_list):
        return f"@property {node.name} -> {returns}"
    arguments = ast.unparse(node.args).removeprefix("self").removeprefix("cls").removeprefix(", ")
    return f"{node.name}({arguments}) -> {returns}"


def member(node: ast.stmt, text: str) -> str:
    is_abstract = "abstractmethod" in map(ast.unparse, getattr(node, "decorator_list", ()))
    description = "*Abstract.* " * is_abstract + " ".join(text.split())
    return f"- `{signature(node)}`" + (f"<br>\n  {description}" if description else "")


def entry(name: str, node: ast.stmt, text: str) -> Iterator[str]:
    if not text:
        raise SystemExit(f"`{name}` is public, and needs a docstring")
    yield f"## {name}"
    if isinstance(node, ast.ClassDef | ast.FunctionDef):
        yield f"`{signature(node)}`"
    yield text
    if isinstance(node, ast.ClassDef):
        members = [
            member(one, own) for _, one, own in definitions(node.body) if own or _is_key(one)
        ]
        yield "\n".join(members)


def _is_key(node: ast.stmt) -> bool:
    """A field is listed even without a docstring, since a caller may have to give it."""
    return isinstance(node, ast.AnnAssign) and "ClassVar" not in ast.unparse(node.annotation)


def page() -> str:
    files = sorted(Path(sdk.__file__).parent.rglob("*.py"))
    found = {
        name: (node, text)
        for file in files
        for name, node, text in definitions(ast.parse(file.read_text("utf-8")).body)
    }
    names = [*sorted(sdk.__all__, key=str.casefold), *conformance.__all__]
    index = ", ".join(f"[{name}](#{name.lower()})" for name in names)
    parts = [HEAD, index, *(part for name in names for part in entry(name, *found[name]))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
