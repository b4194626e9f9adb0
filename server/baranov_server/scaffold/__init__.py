"""`baranov new-plugin`: an installable package with one component and a passing test."""

import importlib.util
import keyword
import re
import string
from importlib import resources
from pathlib import Path

from baranov_server.problems import InputError, Problem

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "component.py": "$module.py",
    "test_component.py": "test_$module.py",
}


def scaffold(folder: Path) -> str:
    """Write the package, and return what to do next."""
    package = folder.resolve().name.lower()
    module = package.replace("-", "_")
    class_name = module.title().replace("_", "")
    reserved = keyword.iskeyword(module) or keyword.iskeyword(class_name)
    if reserved or not re.fullmatch(r"[a-z]([a-z0-9_-]*[a-z0-9])?", package):
        message = "name it with letters, digits and hyphens, such as seal-mortality"
        raise InputError(Problem(message, str(folder)))
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(Problem("this is not an empty folder", str(folder)))
    # A bare folder on the import path, as this one may be, is found too, but has no origin.
    if getattr(importlib.util.find_spec(module), "origin", None):
        message = f"Python already has a module of the name `{module}`"
        raise InputError(Problem(message, str(folder)))
    folder.mkdir(parents=True, exist_ok=True)
    words = {"package": package, "module": module, "Class": class_name}
    templates = resources.files(__package__) / "template"
    for source, target in _FILES.items():
        name = string.Template(target).substitute(words)
        template = string.Template((templates / f"{source}.txt").read_text("utf-8"))
        (folder / name).write_text(template.substitute(words), "utf-8")
    steps = f"pip install -e {folder.absolute()}", f"pytest {folder}", f"baranov plugins {module}"
    return "\n  ".join([f"Wrote {folder}. Next:", *steps])
