"""The 3Ps HYBRID projection beside Table 18 of Res. Doc. 2024/002, and why the two differ."""

import tomllib

import pandas as pd

import baranov
from validation.stocks import ROOT, data_folder, reference_model

_DRAWS = 10_000
_YEARS = [2020, 2021, 2022]


def printed(name: str) -> pd.DataFrame:
    return pd.read_csv(data_folder() / f"cod3ps/published/hybrid2019_{name}.csv", index_col=0)


def printed_mortality() -> pd.DataFrame:
    """By age. With 0.3 to age 5, the M from age 6 is what gives the printed mean of ages 5-8."""
    numbers, mean = printed("numbers_at_age"), printed("mbar").mbar
    older = numbers[["6", "7", "8"]].sum(axis=1)
    from_six = (mean * (numbers["5"] + older) - 0.3 * numbers["5"]) / older
    return pd.DataFrame({str(age): from_six if age >= 6 else 0.3 for age in range(2, 15)})


def printed_stock(fit: baranov.Result) -> baranov.Model:
    """The paper's numbers, M and last mean F. The fit gives the pattern of F and the two SDs."""
    spec = tomllib.loads((ROOT / "tests/reference/cod3ps/model.toml").read_text())
    estimates = fit.parameters.set_index("name").estimate
    rates = fit.tables["at_age"].query("quantity == 'fishing_mortality'")
    rates = rates.pivot(index="year", columns="age", values="estimate")
    rates = rates.rename(columns=lambda age: f"{age:.0f}")
    numbers = 1000 * printed("numbers_at_age")
    averaged = numbers[["5", "6", "7", "8"]]
    mean_f = (averaged * rates).sum(axis=1) / averaged.sum(axis=1)
    rates = rates.mul(printed("fbar").fbar / mean_f, axis=0)

    spec["population"] |= {
        "model": "given",
        "numbers": numbers.reset_index(),
        "survival_sd": estimates["population.sd"],
        "last_year_sd": estimates["population.sd"],
    }
    spec["natural_mortality"] = {"values": printed_mortality().reset_index()}
    fishery = {"model": "known", "values": rates.reset_index()}
    spec["fishery"] = {
        "commercial": fishery | {"weights": spec["fishery"]["commercial"]["weights"]}
    }
    spec["projection"]["recruitment"]["log_sd"] = estimates["recruitment.sd"]
    del spec["catch"], spec["survey"]
    return baranov.Model(spec, data=data_folder() / "cod3ps")


def growth(result: baranov.Result) -> list[str]:
    """For each catch, the percentages of draws with more SSB than in 2019."""
    rows = result.tables["decision"].query("event == 'ssb > ssb[2019]' and year in @_YEARS")
    by_option = rows.groupby("option", sort=False).probability
    return [", ".join(f"{100 * share:.0f}" for share in shares) for _, shares in by_option]


def main() -> None:
    risks = printed("projection_risk").groupby(level=0).percent_above_ssb2019
    columns = {"Printed": [", ".join(percentages) for _, percentages in risks]}
    recent = printed_mortality().tail(3).mean().tolist()
    with baranov.connect() as client:
        fit = client.fit(reference_model("cod3ps"))
        held = {"projection": {"natural_mortality": {"values": recent}}}
        for name, model, changes in [
            ("Our fit", fit, {}),
            ("Refitted, M of 0.3 to age 5", fit, {"natural_mortality": {"groups": ["6+"]}}),
            ("Our fit, printed M in the future", fit, held),
            ("Printed numbers, M and F", printed_stock(fit), {}),
        ]:
            columns[name] = growth(client.project(model, changes=changes, draws=_DRAWS, seed=1))
    print(f"P(SSB > that of 2019), %, in {_YEARS}, by multiple of 4,453 t")
    print(pd.DataFrame(columns, index=list(risks.groups)).to_string())


if __name__ == "__main__":
    main()
