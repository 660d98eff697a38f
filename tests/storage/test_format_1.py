"""Every later release must pass these with the committed file, which is never made again."""

import json

import numpy as np
from sampling.runs import unconverged
from storage.format_1 import RECORD, SAVED, stored_values

import sbfa

pytestmark = unconverged


def test_it_opens_with_the_recorded_values():
    recorded = json.loads(RECORD.read_text())
    # Its rungs counted the 38 complete rows, and now count the same shares of all 40.
    recorded["ladder"] = [round(rung * 40 / 38) for rung in recorded["ladder"]]
    assert stored_values(sbfa.load(SAVED)) == recorded


def test_its_results_can_be_read():
    fit = sbfa.load(SAVED)
    assert "größe" in str(fit.summary())
    assert fit.scores().shape == (40, fit.n_factors)
    assert fit.impute().notna().all(axis=None)


def test_it_can_be_extended_and_saved_again(path):
    sbfa.load(SAVED).extend(20).save(path)
    trace = sbfa.load(path).trace["log_det"]
    np.testing.assert_array_equal(trace[:, :20], json.loads(RECORD.read_text())["log_det"])
    assert np.unique(trace[:, 20:]).size == 2 * 10
