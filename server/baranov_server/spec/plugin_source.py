"""The source files of an outside plugin, watched so that no worker goes on with old code."""

import hashlib
import importlib.util
import json
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path


@dataclass(frozen=True)
class PluginSource:
    """The files of one outside plugin, as they were when it was loaded."""

    roots: tuple[Path, ...]
    """The plugin's one module, or the folder of its package."""
    stamps: dict[Path, tuple[int, int]]
    """The time and size of each file when it was loaded."""

    @classmethod
    def of(cls, entry_point: metadata.EntryPoint) -> "PluginSource | None":
        """The source of an entry point's package; None if it is not found.

        This imports nothing, so it serves a broken plugin too.
        """
        spec = importlib.util.find_spec(entry_point.module.partition(".")[0])
        if spec is None:
            return None
        roots = tuple(map(Path, spec.submodule_search_locations or filter(None, [spec.origin])))
        return cls(roots, _stamps(roots))

    @property
    def has_changed(self) -> bool:
        return _stamps(self.roots) != self.stamps

    def digest(self) -> str:
        """Eight characters that change with any edit."""
        content = b"".join(path.read_bytes() for path in sorted(self.stamps))
        return hashlib.sha256(content).hexdigest()[:8]


def is_editable(distribution: metadata.Distribution) -> bool:
    """Whether `pip install -e` installed it, so that its code can change under one version."""
    origin = json.loads(distribution.read_text("direct_url.json") or "{}")
    return bool(origin.get("dir_info", {}).get("editable"))


def _stamps(roots: tuple[Path, ...]) -> dict[Path, tuple[int, int]]:
    try:
        files = (
            path for root in roots for path in (root.rglob("*.py") if root.is_dir() else [root])
        )
        return {path: ((stat := path.stat()).st_mtime_ns, stat.st_size) for path in files}
    except OSError:  # as while it is being replaced
        return {}
