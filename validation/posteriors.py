"""Sample a published Bayesian assessment, and print the figures that its paper prints."""

import argparse

import pandas as pd

import baranov
from validation.stocks import ROOT, data_folder, reference_model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stock", choices=["pcod-5abcd", "pcod", "rebs", "rebs-south"])
    parser.add_argument("--composite", action="store_true", help="all runs of a rockfish stock")
    for option in ("chains", "draws", "warmup"):
        parser.add_argument(f"--{option}", type=int)
    options = vars(parser.parse_args())
    stock = options.pop("stock")
    changes = [ROOT / "tests/reference" / stock / "composite.toml"] * options.pop("composite")
    with baranov.connect() as client:
        sampled = client.sample(reference_model(stock), changes=changes, **options)
        print(sampled, flush=True)
        if "draws" not in sampled.tables:
            raise SystemExit(1)
        advice = client.project(sampled)
    draws = sampled.tables["draws"]
    ssb = draws.filter(regex=r"^ssb\[")
    figures = draws.filter(regex=r"^(recruitment\.r0|natural_mortality\.m)$").join(ssb.iloc[:, -1])
    figures["last SSB / first SSB"] = ssb.iloc[:, -1] / ssb.iloc[:, 0]
    decision = advice.tables["decision"]
    last = decision[decision.year == decision.year.max()]
    tables: list[pd.DataFrame] = [
        figures.quantile([0.05, 0.5, 0.95]).T,
        advice.tables["reference_points"],
        advice.tables["status"],
        last.pivot(index="option", columns="event", values="probability"),
    ]
    if stock == "pcod":
        published = pd.read_csv(data_folder() / "pcod/expected_ensemble_biomass.csv", index_col=0)
        ours = pd.Series(ssb.median().to_numpy(), published.index, name="ours / published")
        tables.append((ours / published.b_q50).rename(ours.name).to_frame())
    print(*(table.round(3).to_string() for table in tables), sep="\n\n")


if __name__ == "__main__":
    main()
