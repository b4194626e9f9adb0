"""The 3Ps rebuilding years beside the printed ones, and Tmin as the re-derived inputs move."""

import argparse
import contextlib
import math
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import pandas as pd
import psutil

import baranov
from validation.stocks import ROOT, data_folder

SPEC = ROOT / "examples/cod-3ps/rebuilding.toml"
_CASE = ["rule", "recruitment", "natural_mortality"]
_PRINTED_AS = {
    "critical": "critical_no_directed",
    "since_1993": "bh_since_1993",
    "sigmoid": "sigmoid_bh",
}
_HEAVIER = {"population": {"weights": {"scale": 1.07}}}
"""The paper puts the stock at 48% of the limit. The older weights and maturity here give 45%."""


def measured_run(out: Path) -> str:
    """Run the design as a user does, with a private server, and watch all of its processes."""
    command = [sys.executable, "-m", "baranov", "mse", SPEC, "--seed", "1", "--out", out]
    began, peak = time.monotonic(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
            time.sleep(0.1)
    if process.returncode:
        raise SystemExit("`baranov mse` failed.")
    return f"{time.monotonic() - began:.0f} s, and at most {peak / 1e9:.2f} GB in all processes"


def years_table(measures: pd.DataFrame, above_limit: pd.DataFrame) -> str:
    """A case that never rebuilds, where the paper's does, has its highest probability."""
    printed = pd.read_csv(data_folder() / "cod3ps/published/rebuilding_year_target_reached.csv")
    printed = printed.set_index(["procedure", "recruitment"])
    ours = measures.query("measure == 'year rebuilt'").set_index(_CASE).value.to_dict()
    highest = above_limit.groupby(_CASE).probability.max()

    def cell(rule: str, recruitment: str, mortality: str) -> str:
        row = tuple(_PRINTED_AS.get(key, key) for key in (rule, recruitment))
        year, theirs = ours[rule, recruitment, mortality], printed.loc[row, f"m_{mortality}"]
        if math.isnan(year) and not math.isnan(theirs):
            return f"never: {highest[rule, recruitment, mortality]:.0%} at most ({_year(theirs)})"
        return f"{_year(year)} ({_year(theirs)})"

    lines = ["| Rule | Recruitment | High M | Terminal M | Low M |", "|---|---|---|---|---|"]
    for rule in measures.rule.unique():
        for recruitment in measures.recruitment.unique():
            cells = [cell(rule, recruitment, m) for m in ("high", "terminal", "low")]
            lines.append(f"| {' | '.join([rule, recruitment, *cells])} |")
    return "\n".join(lines)


def _year(year: float) -> str:
    return "never" if math.isnan(year) else f"{year:.0f}"


def variants() -> dict[str, dict]:
    def condition(standardised: float) -> dict:
        return {"natural_mortality": {"index": {"years": {"2021": 0.2844 + 0.0849 * standardised}}}}

    def plateau(median: float) -> dict:
        prior = {"median": median, "log_sd": 0.5}
        return {"parameters": {"curve.sigmoid.maximum": {"prior": prior}}}

    young = {
        "natural_mortality": {"groups": ["2-5", "6+"]},
        "parameters": {"natural_mortality.effect[age 2-5]": {"fixed": -0.05}},
    }
    return {
        "as shipped": {},
        **{f"condition index {x}": condition(x) for x in (1.6, 2.0)},
        **{f"survival SD {sd}": {"population": {"survival_sd": sd}} for sd in (0.16, 0.22)},
        **{f"plateau prior {r} million": plateau(1000 * r) for r in (105, 422)},
        "stock weights 7% higher": _HEAVIER,
        "effect of condition at ages 2-5 of -0.05": young,
    }


def print_variants() -> None:
    prevailing = tomllib.loads(SPEC.read_text())
    mse = prevailing["mse"]
    kept = {"natural_mortality": "terminal", "recruitment": "sigmoid", "rules": "no_fishing"}
    mse |= {key: {name: mse[key][name]} for key, name in kept.items()}
    model = baranov.Model(prevailing, data=SPEC.parent)
    with baranov.connect() as client:
        for name, changes in variants().items():
            tmin = client.mse(model, changes=changes, seed=1).tables["tmin"].tmin[0]
            print(f"Tmin, {name}: {_year(tmin)}", flush=True)
        tables = client.mse(SPEC, changes=_HEAVIER, seed=1).tables
    print("With stock weights 7% higher:")
    print(years_table(tables["mse_measures"], tables["mse_above_limit"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", action="store_true", help="move the re-derived inputs")
    if parser.parse_args().variants:
        return print_variants()
    with tempfile.TemporaryDirectory() as folder:
        cost = measured_run(out := Path(folder))
        tables = [pd.read_csv(out / f"mse_{name}.csv") for name in ("measures", "above_limit")]
    print(years_table(*tables), cost, sep="\n")


if __name__ == "__main__":
    main()
