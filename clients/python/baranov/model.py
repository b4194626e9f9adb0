"""A spec and its tables, gathered from files and data frames."""

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from baranov.errors import bad_input
from baranov.frames import frame_message, is_frame
from baranov.v1 import model_pb2

if TYPE_CHECKING:
    import pandas

PathLike = str | os.PathLike[str]
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


@dataclass(frozen=True)
class Model:
    """`spec` is a TOML file, a folder with `model.toml`, a SAM folder, or a dict of the same keys.

    A table that the spec names is taken from `tables`, or else from the first of the `data` folders
    that has it, or else from beside the spec. In a dict, a data frame can stand in for a name.
    """

    spec: PathLike | Mapping[str, Any]
    tables: Mapping[str, "pandas.DataFrame | PathLike"] = field(default_factory=dict)
    data: Sequence[PathLike] | PathLike = ()


Changes = PathLike | Mapping[str, Any] | model_pb2.Spec
"""Keys to merge into a spec: a TOML file, or a dict."""


def change_messages(
    run: str | None, changes: Changes | Sequence[Changes], most_bytes: int
) -> list[model_pb2.Change]:
    several = changes if isinstance(changes, list | tuple) else [changes]
    settings = [
        one if isinstance(one, model_pb2.Spec) else _spec(one, "changes", None, most_bytes)[0]
        for one in several
    ]
    return [model_pb2.Change(run=run or "")] * bool(run) + [
        model_pb2.Change(settings=one) for one in settings
    ]


def _spec(
    given: Any, name: str, tables: dict[str, Any] | None, most_bytes: int
) -> tuple[model_pb2.Spec, Path]:
    """With the folder in which it lies."""
    if isinstance(given, Mapping):
        content = json.dumps(_plain(given, "", tables)).encode()
        return model_pb2.Spec(name=name, format=model_pb2.SPEC_FORMAT_JSON, content=content), Path()
    if not isinstance(given, str | os.PathLike):
        raise bad_input(f"give a path or a dict, not a {type(given).__name__}", key=name)
    path = _spec_file(Path(given).expanduser())
    language = {".cfg": "SAM", ".json": "JSON", ".dat": "ASAP"}.get(path.suffix.lower(), "TOML")
    chosen = model_pb2.SpecFormat.Value(f"SPEC_FORMAT_{language}")
    return model_pb2.Spec(
        name=path.name, format=chosen, content=_read(path, most_bytes)
    ), path.parent


def folder_message(folder: PathLike, most_bytes: int) -> model_pb2.Model:
    """Every table in a folder, with no spec."""
    if not Path(folder).is_dir():
        raise bad_input("there is no such folder", folder)
    paths = sorted(
        p for p in Path(folder).iterdir() if p.suffix.lower() in _TABLE_SUFFIXES and p.is_file()
    )
    message = model_pb2.Model(
        tables=[model_pb2.InputTable(name=p.name, content=_read(p, most_bytes)) for p in paths]
    )
    _check_size(message.ByteSize() + 1024, most_bytes, folder)
    return message


def model_message(
    model: Model,
    files_needed: Callable[[model_pb2.Spec], Iterable[str]],
    most_bytes: int,
    changes: Sequence[model_pb2.Change] = (),
) -> model_pb2.Model:
    tables: dict[str, Any] = dict(model.tables)
    given = [model.data] if isinstance(model.data, str | os.PathLike) else model.data
    folders = [Path(folder).expanduser() for folder in given]
    for folder in folders:
        if not folder.is_dir():
            raise bad_input("there is no such data folder", folder)
    spec, beside = _spec(model.spec, "spec", tables, most_bytes)
    folders.append(beside)
    specs = [spec, *(change.settings for change in changes if change.HasField("settings"))]
    written = b"".join(one.content for one in specs).replace(b"\0", b"")
    needed = [name for one in specs for name in files_needed(one)]
    supplied = set(tables)
    for name in needed:
        # The server names the files, so hold it to tables, and to those that the user pointed at.
        local = Path(name).name == name or Path(name).name.encode() in written
        wanted = name not in tables and local and name.lower().endswith(_TABLE_SUFFIXES)
        if wanted and (found := [folder / name for folder in folders if _is_file(folder / name)]):
            tables[name] = found[0]
    if from_folders := sorted(tables.keys() - supplied):
        _refuse_strays(model.tables.keys() - set(needed), from_folders, written)
    message = model_pb2.Model(spec=spec)
    for name, table in tables.items():
        if is_frame(table):
            message.tables.add(name=name, frame=frame_message(table))
        elif isinstance(table, str | os.PathLike):
            message.tables.add(name=name, content=_read(Path(table).expanduser(), most_bytes))
        else:
            raise bad_input(
                f"a table is a data frame or a path, not a {type(table).__name__}", name
            )
    _check_size(message.ByteSize() + 1024, most_bytes, "")
    return message


def _refuse_strays(names: Iterable[str], from_folders: list[str], written: bytes) -> None:
    """Under a misspelt name a table would be passed over, and the file that it replaces fitted."""
    stems = {Path(file).stem for file in from_folders}
    for name in sorted(names):
        forms = b"|".join(re.escape(form.encode()) for form in (name, json.dumps(name)[1:-1]))
        if name in stems or not re.search(rb"[\"'](%b)[\"'#]" % forms, written):
            files = ", ".join(from_folders)
            raise bad_input(f"the spec names no table `{name}`. It reads {files}", key="tables")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _spec_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    for name in ("model.toml", "model.cfg"):
        if (path / name).is_file():
            return path / name
    raise bad_input("this folder has neither model.toml nor SAM's model.cfg", path)


def _read(path: Path, most_bytes: int) -> bytes:
    try:
        _check_size(path.stat().st_size, most_bytes, path)
        with path.open("rb") as stream:
            return stream.read(most_bytes + 1)
    except OSError as error:
        raise bad_input(f"cannot be read: {error.strerror}", path) from None


def _check_size(size: int, most_bytes: int, file: object) -> None:
    if size > most_bytes:
        raise bad_input(
            f"{size:,} is past this server's limit `message_bytes` of {most_bytes:,}", file
        )


def _plain(value: Any, key: str, tables: dict[str, Any] | None) -> Any:
    """The spec as JSON values. Data frames move to `tables`, named by their key."""
    if key.count(".") + key.count("[") > 100:
        raise bad_input("the spec nests too deeply", "spec")
    if is_frame(value):
        if tables is None:
            raise bad_input("a change can name a table, but not hold one", "changes", key)
        tables[key] = value
        return key
    if isinstance(value, Mapping):
        return {
            str(k): _plain(v, f"{key}.{k}".lstrip("."), tables)
            for k, v in value.items()
            if v is not None
        }
    if isinstance(value, list | tuple | range):
        return [_plain(item, f"{key}[{k}]", tables) for k, item in enumerate(value, 1)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), key, tables)
    if not isinstance(value, str | int | float):
        raise bad_input(f"a spec cannot hold a {type(value).__name__}", "spec", key)
    return value
