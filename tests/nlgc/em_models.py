"""Small source models that hold exactly, for the tests and benchmarks of the published NLGC."""

import functools

import mne
import numpy as np

import mne_latentconn as mlc
from mne_latentconn._core.numerics.var import run_var
from mne_latentconn._nlgc.numerics.em.deviance import fitted_links, refit_deviance, screen_links
from mne_latentconn._nlgc.numerics.em.fit import fit_model
from mne_latentconn._nlgc.numerics.em.model import SourceModel, make_recording
from mne_latentconn._nlgc.numerics.em.selection import candidate_penalties

ORDER = 2


def three_patches(n_modes, rng, n_times=1000):
    """Patch 0 drives patch 1, and patch 2 is on its own. All their fields overlap."""
    size = 3 * n_modes
    gain = rng.standard_normal((30, size)) + 0.5 * rng.standard_normal((30, 1))
    gain /= np.linalg.norm(gain, axis=0)
    radius, angle = rng.uniform(0.5, 0.8, size), rng.uniform(0.3, 1.8, size)
    coefs = np.array([np.diag(2 * radius * np.cos(angle)), np.diag(-(radius**2))])
    coefs[0, n_modes, 0] = 0.3
    model = SourceModel(coefs, np.full(size, 4.0))
    sources = run_var(coefs, 2 * rng.standard_normal((size, 50 + n_times)))[:, 50:]
    data = gain @ sources + rng.standard_normal((len(gain), n_times))
    return make_recording([data], gain, ORDER), model, np.repeat(np.arange(3), n_modes)


def link_deviance(recording, start, owner, link):
    """Return a link's deviance by a refit and by screening, even if the full fit leaves it out."""
    penalty = candidate_penalties(ORDER * len(owner), recording.n_samples)[0]
    stop = {"max_iter": 200, "tol": 1e-7}
    full = fit_model(recording, start, penalty, **stop)
    links = fitted_links(full.model, owner)
    links[link] = True
    screened = screen_links(recording, full.model, owner, links)
    refitted, _ = refit_deviance(
        link,
        recording=recording,
        full=full,
        bias=screened.bias,
        owner=owner,
        penalty=penalty,
        **stop,
    )
    return refitted, screened.deviance[link]


def null_deviances(n_modes, n_draws, seed):
    """Draw the deviance of the absent link 2 -> 1, each time with another head and network."""
    rng = np.random.default_rng(seed)
    return np.array([link_deviance(*three_patches(n_modes, rng), (2, 1)) for _ in range(n_draws)])


def six_patches(seed, *, weight=0.4, n_epochs=4, n_times=250):
    """EEG in which patch 0 drives patch 4 at a lag of 2; return epochs, forward and the patches."""
    info, forward, labels, fields = _six_patch_head()
    rng = np.random.default_rng(seed)
    coefs = np.array([0.8 * np.eye(6), -0.4 * np.eye(6)])
    coefs[1, 4, 0] = weight
    sources = run_var(coefs, 2 * rng.standard_normal((n_epochs, 6, 30 + n_times)))[..., 30:]
    data = fields @ sources + rng.standard_normal((n_epochs, len(fields), n_times))
    epochs = mne.EpochsArray(1e-6 * data, info, verbose="error")
    return epochs.set_eeg_reference(projection=True, verbose="error"), forward, labels


@functools.cache
def _six_patch_head():
    names = mne.channels.make_standard_montage("biosemi32").ch_names
    info = mne.create_info(names, 50.0, "eeg").set_montage("fsaverage_1005")
    forward = mlc.datasets.template_forward(info, spacing="ico2", verbose="error")
    labels = []
    for hemi, space in zip(("lh", "rh"), forward["src"], strict=True):
        from_front = space["vertno"][np.argsort(-space["rr"][space["vertno"], 1])]
        for lobe, part in zip(
            ("frontal", "parietal", "occipital"), np.array_split(from_front, 3), strict=True
        ):
            labels.append(mne.Label(np.sort(part), hemi=hemi, name=f"{lobe}-{hemi}"))
    fields = mlc.make_patches(forward, labels, n_eigenmodes=1, verbose="error").eigenmodes[..., 0].T
    fields -= fields.mean(axis=0)
    return info, forward, labels, fields / np.linalg.norm(fields, axis=0)
