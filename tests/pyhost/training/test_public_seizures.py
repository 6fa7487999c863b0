"""`train` on public recordings. These shaped its design, so the tests only guard against a loss."""

import numpy as np
import pytest

import ictus
import learnt_trials
from learnt_trials import each_left_out, trained
from support import quiet

pytestmark = quiet


def test_siena_seizures_that_are_left_out_are_found_within_12_s_and_others_eeg_is_quiet(data):
    people = sorted(data.glob("everyday/mumtaz/*"))
    results, rates = [], []
    for seen, (unseen,) in each_left_out(learnt_trials.siena(data)):
        config = trained(seen)
        results.append(learnt_trials.tested(config, unseen, 30))
        rates.append(learnt_trials.everyday_rate(config, people))
    hits_s = [delay for each in results if np.isfinite(delay := each.delays_s["learnt"])]
    assert (len(results), len(hits_s) >= 18, np.median(hits_s) <= 12) == (19, True, True)
    assert sum(each.false["together"] for each in results) <= 1
    assert np.median(rates) <= 2


@pytest.mark.parametrize("fold", range(4))
def test_an_ecog_seizure_that_is_left_out_is_called_within_5_s_on_four_channels(data, fold):
    seen, (unseen,) = list(each_left_out(learnt_trials.ecog(data)))[fold]
    config = trained(seen, best_channels=4)
    result = learnt_trials.tested(config, unseen, 6)
    assert (len(config.channels), result.false["together"]) == (4, 0)
    assert result.delays_s["learnt"] <= 5
    assert not ictus.detect(unseen.before, config).alarms
