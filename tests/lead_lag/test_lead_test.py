"""The test of which group leads, and the interval of the lag, on given clusters."""

import numpy as np
import pytest
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from mne_latentconn._lead_lag.numerics.graphical_lasso import lag_matrix
from mne_latentconn._lead_lag.numerics.lead_test import LeadTest

N_TIMES, N_TRIALS = 30, 80
TIMES = np.arange(N_TIMES)
BLOB = np.outer(*[np.maximum(16 - (TIMES - 15) ** 2, 0.0)] * 2)


def make_test(ridge):
    return LeadTest(band=8, auto_band=6, ridge=ridge, n_blocks=N_TRIALS, simultaneous=True)


def bursts(rng, lag):
    """One burst of random size, under noise that is smoother and louder in the second group."""
    sizes, groups = rng.standard_normal(N_TRIALS), []
    for centre, width, level in ((15 - lag / 2, 1.5, 1.5), (15 + lag / 2, 3.0, 3.0)):
        burst = np.exp(-0.5 * ((TIMES - centre) / 3) ** 2)[:, None, None] * sizes
        noise = gaussian_filter1d(rng.standard_normal((N_TIMES, 3, N_TRIALS)), width, axis=0)
        groups.append(np.array([[1.0], [0.5], [0.0]]) * burst + level * noise)
    return [each - each.mean(axis=2, keepdims=True) for each in groups]


@pytest.mark.parametrize("lag", [0.0, -2.5])
def test_level_power_and_coverage(lag):
    rng, test = np.random.default_rng(0), make_test(4.0)
    leads = [test.measure(bursts(rng, lag), BLOB) for _ in range(100)]
    decided = [lead.lag for lead in leads if lead.p_value <= 0.05]
    assert sum(lead.low <= lag <= lead.high for lead in leads) >= 88
    assert np.mean([lead.lag for lead in leads]) == pytest.approx(lag, abs=0.3)
    if lag:
        assert len(decided) >= 80 and max(decided) < 0
    else:
        assert len(decided) <= 8


def test_swapping_the_groups_mirrors_the_result():
    groups, test = bursts(np.random.default_rng(1), 2.0), make_test(4.0)
    lead, mirrored = test.measure(groups, BLOB), test.measure(groups[::-1], BLOB)
    expected = (-lead.lag, -lead.high, -lead.low, lead.p_value)
    assert tuple(vars(mirrored).values()) == pytest.approx(expected)


@pytest.mark.parametrize(("delay", "lobe"), [(0, 4), (0, -4), (2, -2)])
def test_a_side_lobe_of_a_rhythm_has_no_lead(delay, lobe):
    rng = np.random.default_rng(2)
    poles = [1, -2 * 0.9 * np.cos(2 * np.pi / 8), 0.81]
    rhythm = signal.lfilter([1], poles, rng.standard_normal((100, 1, N_TRIALS)), axis=0)
    groups = [
        rhythm[start : start + N_TIMES] + 3 * rng.standard_normal((N_TIMES, 1, N_TRIALS))
        for start in (60, 60 - delay)
    ]
    lead = make_test(1.0).measure(groups, 1.0 * (lag_matrix(N_TIMES) == lobe))
    assert lead.p_value > 0.05
    assert lead.low - 0.3 <= delay <= lead.high + 0.3
    if delay:
        assert make_test(1.0).measure(groups, 1.0 * (lag_matrix(N_TIMES) == delay)).p_value < 1e-3
