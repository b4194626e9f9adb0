"""Write the files that are made from others, or with --check, fail if any is out of date.

They are the Python stubs, the R package's proto files, docs/components.md and docs/sdk.md.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
PROTOS = sorted((ROOT / "proto").rglob("*.proto"))


def stubs() -> dict[Path, bytes]:
    tools = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}"]
    with tempfile.TemporaryDirectory() as out:
        for outputs, protos in (
            (("python", "mypy"), PROTOS),
            (("grpc_python", "mypy_grpc"), [p for p in PROTOS if p.stem == "service"]),
        ):
            flags = [f"--{name}_out={'quiet:' * ('mypy' in name)}{out}" for name in outputs]
            subprocess.run([*protoc, *flags, *protos], check=True, env=os.environ | {"PATH": tools})
        made = [path for path in Path(out).rglob("*") if path.is_file()]
        return {ROOT / "clients/python" / path.relative_to(out): path.read_bytes() for path in made}


def r_protos() -> dict[Path, bytes]:
    return {ROOT / "clients/r/inst" / path.relative_to(ROOT): path.read_bytes() for path in PROTOS}


def manual_pages() -> dict[Path, bytes]:
    def printed(script: str) -> bytes:
        command = [sys.executable, ROOT / "scripts" / script]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout

    pages = {"components.md": "components.py", "sdk.md": "sdk_reference.py"}
    return {ROOT / "docs" / page: printed(script) for page, script in pages.items()}


def main() -> int:
    files = stubs() | r_protos() | manual_pages()
    stale = [path for path, new in files.items() if not path.exists() or path.read_bytes() != new]
    if "--check" in sys.argv:
        for path in stale:
            print(f"{path.relative_to(ROOT)} is out of date: run scripts/generate.py")
        return 1 if stale else 0
    for path in stale:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(files[path])
    return 0


if __name__ == "__main__":
    sys.exit(main())
