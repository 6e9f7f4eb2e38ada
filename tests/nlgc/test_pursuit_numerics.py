"""The parts of the search over a free background, against slow and plain versions."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from mne_latentconn._nlgc.numerics.pursuit import places as places_module
from mne_latentconn._nlgc.numerics.pursuit.direction import direction_p_values
from mne_latentconn._nlgc.numerics.pursuit.flow import flow_peaks
from mne_latentconn._nlgc.numerics.pursuit.interactions import Interactions
from mne_latentconn._nlgc.numerics.pursuit.places import MapPrior, Places
from mne_latentconn._nlgc.numerics.pursuit.scan import PairScan, Peak
from mne_latentconn._nlgc.numerics.pursuit.spectra import N_GRID, window_spectra

USABLE = (np.arange(N_GRID) > 0) & (np.arange(N_GRID) < 29)
N_SENSORS = 12


def make_model(data, rng):
    places = Places.from_gain(rng.standard_normal((N_SENSORS, 40)), rng.uniform(0, 0.3, (40, 3)))
    spectra = window_spectra(list(data), 100.0, USABLE)
    return Interactions(spectra, MapPrior(places, spectra)), places


@pytest.mark.parametrize("shape", [(1, N_SENSORS, 6000), (60, N_SENSORS, 100)])
def test_null_scores_are_at_most_standard_normal(shape):
    scores = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        mixing = np.eye(N_SENSORS) + 0.3 * rng.standard_normal((N_SENSORS, N_SENSORS))
        model, places = make_model(mixing @ rng.standard_normal(shape), rng)
        scan = PairScan(model, places.positions)
        for index in range(100):
            peak = Peak(rng.standard_normal((2, N_SENSORS)), index % 8, np.inf, 0.0)
            scores.append(scan.rescored(peak).z)
    assert 0.8 < np.sqrt(np.mean(np.square(scores))) < 1.05


def test_the_likelihood_of_a_map_is_that_of_the_whitened_residual():
    rng = np.random.default_rng(0)
    model, _ = make_model(rng.standard_normal((1, N_SENSORS, 3000)), rng)
    model.spectra.steadiness[:] = 1e-9  # leaves the imaginary part alone
    for _ in range(2):
        model.add(rng.standard_normal((2, N_SENSORS)))
    model.cross = 0.1 * rng.standard_normal((2, USABLE.sum(), 2)) @ [1, 1j]

    def log_likelihood(end, field):
        maps = model.maps.copy()
        maps[end] = field
        half = np.einsum("pf,pi,pj->fij", model.cross.imag, maps[::2], maps[1::2])
        white = model.spectra.precision @ (model.spectra.cross.imag - half + half.mT)
        return model.spectra.n_samples / 4 * np.einsum("fij,fji->", white, white)

    for end in range(4):
        slope, curvature = model._map_likelihood(end)
        field = rng.standard_normal(N_SENSORS)
        # Its slope is taken net of the partner, along which the term does not change.
        expected = log_likelihood(end, field) - log_likelihood(end, 0 * field)
        assert_allclose(slope @ field - field @ curvature @ field / 2, expected, rtol=1e-6)


def test_locating_a_map_equals_summing_gaussian_priors():
    rng = np.random.default_rng(1)
    prior = make_model(rng.standard_normal((1, N_SENSORS, 3000)), rng)[0].prior
    root, measured = rng.standard_normal((N_SENSORS, N_SENSORS)), prior.maps[:, 3]
    curvature = root @ root.T + np.eye(N_SENSORS)
    location, size = prior.locate(curvature @ measured, curvature)

    fields = prior._to_sensors @ prior._fields
    bases = [
        *fields[:, :40].T[..., None],
        *fields[:, 40:].reshape(N_SENSORS, 3, 40).transpose(2, 0, 1),
    ]
    log_odds, means = [], []
    for stray in places_module._STRAYS:
        for basis, odds in zip(bases, prior._log_odds, strict=True):
            covariance = basis @ basis.T + stray * prior._to_sensors @ prior._to_sensors.T
            total = covariance + np.linalg.inv(curvature)
            log_odds.append(odds + stats.multivariate_normal(cov=total).logpdf(measured))
            means.append(covariance @ np.linalg.solve(total, measured))
    posterior = special.softmax(log_odds)
    assert_allclose(size * location.map, posterior @ means, atol=1e-3)
    assert_allclose(location.probabilities, posterior.reshape(-1, 40).sum(axis=0), atol=1e-3)
    assert location.probabilities.argmax() == 3


@pytest.mark.parametrize("sign", [1, -1])
def test_direction_ignores_polarity_and_leakage_and_follows_time(sign):
    freqs = np.arange(2, 45, 1.5)
    spectra = SimpleNamespace(freqs=freqs, n_samples=400, steadiness=np.full(len(freqs), 0.8))
    cross, ones = sign * 0.3 * np.exp(2j * np.pi * freqs * 0.022), np.ones(len(freqs))
    mixing = np.array([[1, 0.2], [-0.1, 1]])
    pair = mixing @ np.array([[ones, cross], [cross.conj(), ones]]).transpose(2, 0, 1) @ mixing.T
    forward, backward = direction_p_values(pair, spectra)
    assert forward < 1e-3 < 0.5 < backward
    assert_allclose(direction_p_values(pair.conj(), spectra), [backward, forward], rtol=1e-6)


def test_a_flow_runs_from_the_leader_and_goes_once_a_pair_explains_it():
    rng = np.random.default_rng(2)
    data = rng.standard_normal((1, N_SENSORS, 6000))
    data[0, 5] += 0.5 * np.roll(data[0, 2], 2)
    model, fields = make_model(data, rng)[0], np.eye(N_SENSORS)
    model.add(fields[[2, 5]])
    assert [flow.patches for flow in flow_peaks(model, np.array([False]), fields)] == [(2, 5)]
    assert not flow_peaks(model, np.array([True]), fields)
