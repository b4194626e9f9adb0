import numpy as np
from baranov_tags import NegativeBinomial, TagRecapture
from scipy import stats

from baranov_server.sdk.conformance import check


def simulated_tags():
    rng, released_in = np.random.default_rng(0), np.repeat(np.arange(2005, 2020), 3)
    return {
        "ReleaseY": released_in,
        "RecaptureY": released_in + 2,
        "Yearclass": released_in - np.tile([2, 3, 8], 15),
        "Nscan": np.full(45, 5000),
        "R": np.full(45, 400),
        "r": rng.poisson(4, 45),
        "Type": np.tile([1, 1, 2], 15),
    }


def test_it_conforms():
    check(TagRecapture, {"data": "tags"}, tables={"tags": simulated_tags()})


def test_the_density_is_the_negative_binomial():
    counts = np.arange(6.0)
    ours = NegativeBinomial(np.log(3.0), 0.4).log_density(counts)
    np.testing.assert_allclose(ours, stats.nbinom(2, 0.4).logpmf(counts))
