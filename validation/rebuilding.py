"""The 3Ps rebuilding years beside the printed ones, and Tmin as the re-derived inputs move."""

import math
import tomllib

import pandas as pd

import baranov
from validation.stocks import ROOT, data_folder

SPEC = ROOT / "examples/cod-3ps/rebuilding.toml"
_PRINTED_AS = {
    "critical": "critical_no_directed",
    "since_1993": "bh_since_1993",
    "sigmoid": "sigmoid_bh",
}


def years_table(result: baranov.Result) -> str:
    printed = pd.read_csv(data_folder() / "cod3ps/published/rebuilding_year_target_reached.csv")
    printed = printed.set_index(["procedure", "recruitment"])
    ours = result.tables["mse_measures"].query("measure == 'year rebuilt'")
    lines = ["| Rule | Recruitment | High M | Terminal M | Low M |", "|---|---|---|---|---|"]
    for rule in ours.rule.unique():
        for recruitment, rows in ours[ours.rule == rule].groupby("recruitment", sort=False):
            theirs = printed.loc[tuple(_PRINTED_AS.get(key, key) for key in (rule, recruitment))]
            cells = [
                f"{_year(row.value)} ({_year(theirs[f'm_{row.natural_mortality}'])})"
                for row in rows.itertuples()
            ]
            lines.append(f"| {' | '.join([rule, recruitment, *cells])} |")
    return "\n".join(lines)


def _year(year: float) -> str:
    return "never" if math.isnan(year) else f"{year:.0f}"


def variants() -> dict[str, dict]:
    def condition(x: float) -> dict:
        return {"natural_mortality": {"values": [0.3] * 4 + [0.3 * math.exp(0.127 * x)] * 9}}

    def plateau(median: float) -> dict:
        return {
            "parameters": {"curve.sigmoid.maximum": {"prior": {"median": median, "log_sd": 0.5}}}
        }

    return {
        "as shipped": {},
        **{f"condition index {x}": condition(x) for x in (1.6, 2.0)},
        **{f"survival SD {sd}": {"population": {"survival_sd": sd}} for sd in (0.16, 0.22)},
        **{f"plateau prior {r} million": plateau(1000 * r) for r in (105, 422)},
    }


def main() -> None:
    prevailing = tomllib.loads(SPEC.read_text())
    for key, name in [("natural_mortality", "terminal"), ("recruitment", "sigmoid")]:
        prevailing["mse"][key] = {name: prevailing["mse"][key][name]}
    prevailing["mse"]["rules"] = {"no_fishing": prevailing["mse"]["rules"]["no_fishing"]}
    with baranov.connect() as client:
        result = client.mse(SPEC)
        print(years_table(result), f"\n{result.summary.seconds:.0f} s of the workers' time\n")
        for name, changes in variants().items():
            tmin = client.mse(baranov.Model(prevailing, data=SPEC.parent), changes=changes)
            print(f"Tmin, {name}: {_year(tmin.tables['tmin'].tmin[0])}", flush=True)


if __name__ == "__main__":
    main()
