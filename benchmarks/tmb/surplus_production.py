"""TMB's fits of the example `biomass-only`, which the tests hold Baranov's against.

python -m benchmarks.tmb.surplus_production > tests/plugins/surplus_production_by_tmb.json
"""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.tmb.problem import Problem

_DATA = Path(__file__).parents[2] / "examples/biomass-only/data.csv"
_SHAPES = {"schaefer": 2, "fox": 1, "pella_tomlinson": 0}


def problem(curve: str) -> Problem:
    table = pd.read_csv(_DATA)
    data = {"catches": table["catch"], "index": table["index"], "timing": 0.5, "catch_sd": 0.05}
    biomass = np.full(len(table), 5 * table["catch"].max())
    starts = {"r": 0.4, "k": 1.5 * biomass[0], "depletion": 0.7, "sd_biomass": 0.1, "sd_f": 0.3}
    starts |= {"q": table["index"].mean() / biomass[0], "sd_index": 0.2}
    fixed: dict[str, Any] = {f"log_{name}": np.log(start) for name, start in starts.items()}
    fixed["log_n"] = [np.log(2.0)] * (curve == "pella_tomlinson")
    random = {"log_b": np.log(biomass), "log_f": np.log(table["catch"] / biomass)}
    return Problem("surplus_production", data | {"shape": _SHAPES[curve]}, fixed, random)


def main() -> None:
    fits = {}
    with tempfile.TemporaryDirectory() as folder:
        for curve in _SHAPES:
            one, given = problem(curve), Path(folder, "input.json")
            given.write_text(one.to_json())
            script = Path(__file__).with_name("fit.R")
            command = ["Rscript", str(script), str(one.source), str(given), folder, "1"]
            fit = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
            fits[curve] = {key: fit[key] for key in ("converged", "objective", "report")}
    print(json.dumps(json.loads(json.dumps(fits), parse_float=lambda x: round(float(x), 6))))


if __name__ == "__main__":
    main()
