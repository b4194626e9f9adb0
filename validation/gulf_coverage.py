"""How often the northern Gulf model's 95% intervals cover the truth, over simulated stocks."""

import argparse
import runpy

import pandas as pd

import baranov
from validation.stocks import ROOT

EXAMPLE = ROOT / "examples/northern-gulf"


def covered(result: baranov.Result, truth: pd.DataFrame) -> dict[str, float]:
    shares = {}
    for quantity in truth:
        fitted = result.series[result.series.quantity == quantity].set_index("year")
        shares[quantity] = truth[quantity].between(fitted.low, fitted.high).mean()
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(1, parser.parse_args().seeds + 1)
    simulate = runpy.run_path(str(EXAMPLE / "simulate.py"))["simulate"]
    stocks, rows = {seed: simulate(seed) for seed in seeds}, []
    with baranov.connect() as client:
        jobs = {
            seed: client.submit(
                baranov.Model(EXAMPLE, {f"{k}.csv": t.reset_index() for k, t in tables.items()})
            )
            for seed, tables in stocks.items()
        }
        for seed, job in jobs.items():
            result = job.result()
            rows.append(covered(result, stocks[seed]["truth"]))
            shares = ", ".join(f"{name} {share:.2f}" for name, share in rows[-1].items())
            print(f"Seed {seed}: {shares}. {result.summary.verdict}", flush=True)
    print(pd.DataFrame(rows).mean().round(3).to_string())


if __name__ == "__main__":
    main()
