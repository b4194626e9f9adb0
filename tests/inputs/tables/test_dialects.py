"""Random tables, written in random dialects, read back equal."""

import csv
import io
import math
import random

import numpy as np
import pytest

from tests.inputs.stock import grid, xlsx


def random_table(rng):
    first_year, first_age = rng.randrange(1950, 2010), rng.choice([0, 1, 3])
    years = list(range(first_year, first_year + rng.randint(2, 12)))
    ages = list(range(first_age, first_age + rng.randint(2, 9)))
    values = [
        [
            math.nan if rng.random() < 0.1 else round(10 ** rng.uniform(-1, 7), rng.randint(0, 4))
            for _ in ages
        ]
        for _ in years
    ]
    values[0][0] = 1234567.25  # shows both marks, so that no number is left ambiguous
    return years, ages, values


def random_rows(rng, years, ages, values, write):
    year = rng.choice(["year", "Year", "YEAR", "Année", "annee", " Year "])
    age = rng.choice(["{}", "age{}", "Age {}", "Âge {}", "X{}", "age_{}", "{} ans"])
    labels = [age.format(a) for a in ages]
    labels[-1] = age.format(ages[-1]) + rng.choice(["", "+"])
    shape = rng.choice(["wide", "wide", "long", "turned"])
    if shape == "long":
        header = [year, rng.choice(["age", "Âge"]), "number"]
        body = [
            [y, a, write(v)]
            for y, row in zip(years, values, strict=True)
            for a, v in zip(labels, row, strict=True)
        ]
    elif shape == "turned":
        header = ["Age", *years]
        body = [[a, *(write(row[k]) for row in values)] for k, a in enumerate(labels)]
    else:
        header = [year, *labels]
        body = [[y, *map(write, row)] for y, row in zip(years, values, strict=True)]
    if shape != "long" and rng.random() < 0.3:
        header, body = [*header, "Total"], [[*row, 999] for row in body]
    if rng.random() < 0.3:
        rng.shuffle(body)
    if rng.random() < 0.2:
        body.append(["Total", *[12] * (len(header) - 1)])
    if rng.random() < 0.2:
        header, body = ["", *header], [[k, *row] for k, row in enumerate(body, 1)]
    for extra in ([], header):
        if rng.random() < 0.2:
            body.insert(rng.randrange(len(body)), extra)
    above = rng.choice([[], [["Tableau 6. Prises selon l'âge, de 1959 à 2018; 3Ps"], []]])
    return [*above, header, *body, *rng.choice([[], [["* Données provisoires en 2018."]]])]


def random_writer(rng):
    decimal, thousands = rng.choice(
        [(".", ""), (".", ","), (".", " "), (",", ""), (",", " "), (",", "\xa0"), (",", ".")]
    )
    missing = rng.choice(["", "NA", "-", "\u2013", "n/a"])

    def write(value):
        if math.isnan(value):
            return missing
        text = f"{value:,}".removesuffix(".0").translate({44: thousands, 46: decimal})
        return text + rng.choice([""] * 8 + ["*", " "])

    return write


def assert_equal(read, years, ages, values):
    assert (read.years.tolist(), read.ages.tolist()) == (years, ages)
    np.testing.assert_array_equal(read.values, values)


@pytest.mark.parametrize("seed", range(10))
def test_text_tables(seed):
    rng = random.Random(seed)
    for _ in range(60):
        table, text = random_table(rng), io.StringIO()
        csv.writer(
            text,
            delimiter=rng.choice(",;\t|"),
            lineterminator=rng.choice(["\n", "\r\n", "\r"]),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        ).writerows(random_rows(rng, *table, random_writer(rng)))
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
        assert_equal(grid(text.getvalue().encode(encoding)), *table)


def test_workbooks():
    rng = random.Random(0)
    for _ in range(30):
        table = random_table(rng)
        write = rng.choice([random_writer(rng), lambda v: None if math.isnan(v) else v])
        assert_equal(grid(xlsx(Data=random_rows(rng, *table, write)), "b.xlsx#Data"), *table)
