"""Each SAM test case, from our own starting values, against the answers that SAM gave."""

import json

import numpy as np
import pandas as pd
import pytest

FOLDERS = """alnid alnus bfte2014 cod3ps herringVar mack neaHaddockPredVar nscod nscodFidx
nscodFidx_withIndex nscodSR3 nscodXtraSd nscodXtraSd_standard nscodcovar nscodcovar_cor
nscodcovar_cov nscodcovar_covweight nsher nsherBevertonHolt""".split()  # noqa: SIM905


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_gives_sams_answers(client, reference_data, name):
    folder = reference_data / "sam" / name
    expected = json.loads((folder / "expected.json").read_text())
    result = client.fit(folder)
    assert result.summary.converged, result.summary.verdict
    assert result.summary.objective == pytest.approx(expected["nll"], abs=1e-4)
    for quantity in ("ssb", "fbar", "recruitment"):
        theirs = pd.DataFrame(expected[quantity]).set_index("year").dropna()
        ours = result.series.query("quantity == @quantity").set_index("year").loc[theirs.index]
        np.testing.assert_allclose(ours.estimate, theirs.estimate, rtol=1e-3)
        # SAM's limits are two standard errors out, and ours 1.96.
        np.testing.assert_allclose(
            np.log(ours.high / ours.low) / 1.959964, np.log(theirs.high / theirs.low) / 2, rtol=1e-2
        )
