"""EEG files of young and old subjects, in a task and at rest, after the study of the NLGC paper."""

from itertools import product
from pathlib import Path

import mne
import numpy as np

from ..._core.runtime.checks import check_integer, check_number
from ..._core.runtime.messages import Verbose, entry_point
from ..._core.runtime.parallel import Rng, make_rng
from ..._core.types import FileName, Table
from .cortical import _NOISE_LEVELS, _ORDER, Design, _brain_signal, _topography
from .heads import recording_info, referenced_gain, standard_head

_GROUPS, _CONDITIONS = ("young", "old"), ("task", "rest")
_SFREQ = 100.0
_SNR_DB, _BACKGROUND = 10.0, 0.4
_RADIUS = 0.88  # of each rhythm's poles, which makes its peak some 4 Hz wide
_GAINS = (1.0, 2.0)  # of a link, at its rhythm's peak; drawn for each recording
_PEAKS = {"theta": (4.5, 6.5), "beta": (17.0, 21.0)}  # Hz; drawn for each subject
# Each pair's band, the hemisphere of its frontal end, and the lobe and hemisphere of its other.
_PAIRS = (
    ("theta", "lh", "temporal", "lh"),
    ("theta", "rh", "temporal", "rh"),
    ("beta", "lh", "parietal", "rh"),
    ("beta", "rh", "parietal", "lh"),
)


@entry_point
def simulate_cohort(
    folder: FileName,
    *,
    n_subjects: int = 6,
    duration: float = 40.0,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[Table, Table]:
    """Write the EEG of young and old subjects, in a task and at rest, for :func:`~.study`.

    The effects follow those that :footcite:t:`soleimani2022` report. In the theta band, a frontal
    and a temporal patch are linked within each hemisphere: top-down in the task, and bottom-up at
    rest. In the beta band, each parietal lobe drives the frontal lobe of the other hemisphere, but
    in the old the task reverses these links. All subjects share the template head and the patches.
    They differ in their sources' places within those, their rhythms and their links' strengths.

    Parameters
    ----------
    folder : path-like
        Where to write the recordings, of 32 channels at 100 Hz, and their forward solution. Files
        of an earlier call are replaced.
    n_subjects : int
        The number in each group.
    duration : float
        The seconds of each recording.
    rng : int | numpy.random.Generator | None
        The seed or generator.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    recordings : pandas.DataFrame
        A row for each file: ``file``, ``forward``, ``subject``, ``group`` and ``condition``.
    truth : pandas.DataFrame
        A row for each link of each ``group`` and ``condition``: its ``band``, its ``direction``,
        and the names of its ``seed`` and ``target`` patches.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import tempfile
    >>> import mne_latentconn as mlc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     recordings, truth = mlc.simulation.simulate_cohort(folder, n_subjects=1, duration=5)
    >>> len(recordings), len(truth)
    (4, 16)
    """
    import pandas as pd

    check_integer("n_subjects", n_subjects, 1)
    check_number("duration", duration, 1)
    generator, head, place = make_rng(rng), standard_head("eeg", "ico3"), Path(folder).absolute()
    place.mkdir(parents=True, exist_ok=True)
    cap = mne.channels.make_standard_montage("biosemi32").ch_names
    forward = mne.pick_channels_forward(head.forward, cap, verbose="error")
    forward.save(forward_file := place / "template-fwd.fif", overwrite=True, verbose="error")
    info, parcels = recording_info(forward, _SFREQ), head.parcels
    gain = referenced_gain(forward, info)
    sizes = np.array([np.linalg.norm(gain[:, inside]) for inside in parcels.columns])
    patches = _choose_patches(parcels.nodes.lobes, parcels.nodes.hemis, sizes, generator)
    design = Design(0, len(patches), 1, round(duration * _SFREQ), _SFREQ, _SNR_DB, _BACKGROUND)
    files = []
    for number, group in enumerate(np.repeat(_GROUPS, n_subjects).tolist(), 1):
        maps = np.transpose(
            [
                _topography(gain[:, inside], forward["source_rr"][inside], None, generator)
                for inside in (parcels.columns[patch] for patch in patches)
            ]
        )
        peaks = {band: generator.uniform(*limits) for band, limits in _PEAKS.items()}
        for condition in _CONDITIONS:
            coefs = _coefs(peaks, group, condition, generator)
            data = _brain_signal(maps, coefs, gain, design, generator)[0] * 10 ** (_SNR_DB / 20)
            data = _NOISE_LEVELS["eeg"] * (data + generator.standard_normal(data.shape))
            path = place / f"{number:02d}_{condition}_raw.fif"
            mne.io.RawArray(data, info, verbose="error").save(path, overwrite=True, verbose="error")
            files.append((str(path), str(forward_file), f"{number:02d}", group, condition))
    names = [parcels.nodes.names[patch] for patch in patches]
    links = [
        (*cell, band, "top-down" if seed < target else "bottom-up", names[seed], names[target])
        for cell in product(_GROUPS, _CONDITIONS)
        for band, seed, target in _links(*cell)
    ]
    return (
        pd.DataFrame(files, columns=["file", "forward", "subject", "group", "condition"]),
        pd.DataFrame(links, columns=["group", "condition", "band", "direction", "seed", "target"]),
    )


def _choose_patches(
    lobes: list[str] | None, hemis: list[str] | None, sizes: np.ndarray, rng: np.random.Generator
) -> list[int]:
    """Draw both ends of each pair, frontal first, from the better seen half of their lobes."""
    chosen: list[int] = []
    for _, frontal_hemi, *other in _PAIRS:
        for lobe, hemi in (("frontal", frontal_hemi), other):
            inside = np.flatnonzero((np.array(lobes) == lobe) & (np.array(hemis) == hemi))
            seen = inside[sizes[inside] >= np.median(sizes[inside])]
            chosen.append(int(rng.choice(np.setdiff1d(seen, chosen))))
    return chosen


def _links(group: str, condition: str) -> list[tuple[str, int, int]]:
    """List each pair's band, seed and target. Pair k joins the sources 2 k and 2 k + 1."""
    links = []
    for pair, (band, *_) in enumerate(_PAIRS):
        top_down = condition == "task" and (band == "theta" or group == "old")
        links.append((band, 2 * pair + (not top_down), 2 * pair + top_down))
    return links


def _coefs(
    peaks: dict[str, float], group: str, condition: str, rng: np.random.Generator
) -> np.ndarray:
    """Couple damped oscillators, as (lag, target, seed). Links that go one way are stable."""
    coefs = np.zeros((_ORDER, 2 * len(_PAIRS), 2 * len(_PAIRS)))
    for band, seed, target in _links(group, condition):
        angle, ends = 2 * np.pi * peaks[band] / _SFREQ, [seed, target]
        own = 2 * _RADIUS * np.cos(angle), -(_RADIUS**2)
        coefs[:2, ends, ends] = np.array(own)[:, None]
        damping = abs(1 - own[0] * np.exp(-1j * angle) - own[1] * np.exp(-2j * angle))
        coefs[rng.integers(1, _ORDER), target, seed] = rng.uniform(*_GAINS) * damping
    return coefs
