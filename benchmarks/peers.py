"""Time TMB and SAM, each in an R process of its own."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from timing import Timing
from tmb.problem import Problem

HERE = Path(__file__).resolve().parent
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


class PeerError(Exception):
    pass


def has_r_package(name: str) -> bool:
    if not shutil.which("Rscript"):
        return False
    test = f"quit(status = !nzchar(system.file(package = '{name}')))"
    return subprocess.run(["Rscript", "-e", test], check=False).returncode == 0


def r_setup() -> str:
    """TMB's speed on a dense Hessian depends on which BLAS R has."""
    code = "cat('R', format(getRversion()), 'with TMB', format(packageVersion('TMB')), "
    code += "'and the BLAS', extSoftVersion()['BLAS'])"
    return subprocess.check_output(["Rscript", "-e", code], text=True)


def time_tmb(problem: Problem, build: Path, repeats: int) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        input_file = Path(folder) / "input.json"
        input_file.write_text(problem.to_json())
        return _run(HERE / "tmb" / "fit.R", problem.source, input_file, build, repeats)


def time_sam(folder: Path, repeats: int) -> Timing:
    return _run(HERE / "sam.R", folder, repeats)


def _run(script: Path, *arguments: object) -> Timing:
    command = ["Rscript", script, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD, check=False)
    if done.returncode:
        raise PeerError(f"{script.name} failed, and R's error is printed above")
    result = json.loads(done.stdout)
    return Timing(
        result["objective"], result["converged"], tuple(result["seconds"]), result["peak_mb"]
    )
