"""Does NLGC find links on a 10 mm grid, between sources that lie anywhere in the brain?"""

import functools
from collections import Counter
from itertools import product

import mne
import numpy as np
from mne.transforms import apply_trans
from scipy.spatial.distance import pdist

import mne_latentconn as mlc
from mne_latentconn._core.runtime.template_space import in_brain
from mne_latentconn._nlgc.simulation import scenarios as designs
from mne_latentconn._nlgc.simulation.cortical import cortical_spread
from mne_latentconn._nlgc.simulation.heads import recording_info, referenced_gain, standard_info

from .. import scenarios
from ..external import recording
from .harness import Table, timed

SEEDS, NULL_SEEDS = range(100, 106), range(110, 113)
REAL_SEEDS = range(100, 105)
REACH = 20  # mm
WELL_SEEN = 0.5  # of the field of the sources' 90th percentile, as for a patch's visibility
# Of the brain's signal, the share of each linked source; and the sensor noise's amplitude.
BACKGROUNDS = {"quiet": (0.15, 1.0), "busy": (0.03, 0.1)}


def _subject():
    return recording("subjects/fsaverage5")


def _trans():
    return mne.read_trans(_subject() / "bem" / "fsaverage5-trans.fif")


@functools.cache
def _bem(sensors, skull=0.006):
    layers = mne.read_bem_surfaces(_subject() / "bem" / "fsaverage5-1280-1280-1280-bem.fif")
    layers[1]["sigma"] = skull
    return mne.make_bem_solution(layers if sensors == "eeg" else layers[-1:])


@functools.cache
def assumed_forward(sensors, conductor):
    """A 10 mm grid, made as MNE's tutorials make it."""
    info = standard_info(sensors)
    if conductor == "sphere":
        sphere = mne.make_sphere_model("auto", "auto", standard_info("eeg"))
        src = mne.setup_volume_source_space(sphere=sphere, pos=10.0)
        return mne.make_forward_solution(info, None, src, sphere)
    src = mne.setup_volume_source_space(
        "fsaverage5", 10.0, "aseg.mgz", bem=_bem("meg"), subjects_dir=_subject().parent,
        add_interpolator=False,
    )  # fmt: skip
    return mne.make_forward_solution(info, _trans(), src, _bem(sensors))


@functools.cache
def true_head(sensors):
    """Return the gain of the cortex, and the maps and MNI positions of well-seen dipoles.

    The skull conducts 2.5 times as well as is assumed, and the sensors lie some 5 mm away.
    """
    info, rng = standard_info(sensors), np.random.default_rng(0)
    for pick in mne.pick_types(info, eeg=True):
        info["chs"][pick]["loc"][:3] += rng.normal((0.001, 0.004, 0.0), 0.002)
    if sensors == "meg":
        info["dev_head_t"]["trans"][:3, 3] += (0.003, -0.003, 0.002)
    points = rng.uniform(-0.11, 0.11, (8000, 3))
    points = points[in_brain(points)]
    spaces = [
        mne.setup_source_space(
            "fsaverage5", "ico3", subjects_dir=_subject().parent, add_dist=False
        ),
        mne.setup_volume_source_space(
            pos={"rr": points, "nn": np.tile([0, 0, 1], (len(points), 1))}
        ),
    ]
    cortex, anywhere = (
        mne.make_forward_solution(info, _trans(), src, _bem(sensors, 0.015), mindist=mindist)
        for src, mindist in zip(spaces, (2.0, 5.0), strict=True)
    )
    gain = anywhere["sol"]["data"]
    gain = (gain - (sensors == "eeg") * gain.mean(axis=0)).T.reshape(-1, 3, len(gain))
    moments = rng.standard_normal((len(gain), 3))
    maps = np.einsum("pos,po->ps", gain, moments / np.linalg.norm(moments, axis=1, keepdims=True))
    best = np.quantile(np.linalg.norm(gain, 2, axis=(1, 2)), 0.9)
    seen = np.linalg.norm(maps, axis=1) >= WELL_SEEN * best
    positions = 1000 * apply_trans(_trans(), anywhere["source_rr"])
    return referenced_gain(cortex, info), maps[seen], positions[seen]


def _linked_sources(sensors, sources, coupling, rng):
    """Let three sources drive the other three. Return their fields, each of unit power, summed."""
    _, maps, positions = true_head(sensors)
    while pdist(positions[chosen := rng.choice(len(maps), 6, replace=False)]).min() < 2 * REACH:
        pass
    for seed, target in zip(sources[:3], sources[3:], strict=True):
        target *= np.sqrt(1 - coupling)
        target += rng.choice([-1, 1]) * coupling**0.5 * np.roll(seed, rng.choice(designs.LAGS))
    unit = maps[chosen] / np.sqrt(np.mean(maps[chosen] ** 2, axis=1, keepdims=True))
    return unit.T @ sources, positions[chosen].reshape(2, 3, 3).swapaxes(0, 1)


def simulate(sensors, background, seed, coupling=0.4):
    """Return two minutes of data, and the links as (link, seed or target, MNI coordinate)."""
    rng, cortex = np.random.default_rng(seed), true_head(sensors)[0]
    share, noise = BACKGROUNDS[background]

    def rhythms(count):
        shapes = rng.uniform((8, 0, 0), (12, 1.5, 0.6), (count, 3))
        return designs._rhythms(count, rng, *shapes.T[..., np.newaxis])

    network, links = _linked_sources(sensors, rhythms(6), coupling, rng)
    rest = cortical_spread(cortex) @ designs._rhythms(len(cortex), rng)
    if background == "busy":
        maps = cortex[:, rng.choice(cortex.shape[1], 84, replace=False)]
        focal = maps * rng.lognormal(0, 0.4, 84) @ rhythms(84)
        rest += focal / focal.std()
    data = np.sqrt(share) * network + np.sqrt(1 - 6 * share) * rest / rest.std()
    data += noise * rng.standard_normal(data.shape)
    info = recording_info(assumed_forward(sensors, "BEM"), designs.SFREQ)
    return mne.io.RawArray(designs._AMPLITUDES[sensors] * data, info), links


def errors(result, links, kind):
    """Return, as (arrow, link, end), the mm between the ends of the drawn arrows and the true."""
    table = result.to_data_frame(significant_only=True).query("artefact == ''")
    ends = np.zeros((len(table), 2, 3))
    for (side, end), (index, axis) in product(enumerate(("seed", "target")), enumerate("xyz")):
        centre = table[f"{end}_mni_{axis}"]
        ends[:, side, index] = table.get(f"{end}_{kind}_{axis}", centre).fillna(centre)
    return np.linalg.norm(ends[:, None] - links, axis=3)


def _score(runs):
    """Sum up (result, links) pairs as the cells of a row."""
    fitted, centres = ([errors(*run, kind) for run in runs] for kind in ("fit_mni", "mni"))
    n_links = sum(len(links) for _, links in runs)
    found = [sum((x.max(axis=2) <= REACH).any(axis=0).sum() for x in y) for y in (fitted, centres)]
    near = np.concatenate([each[each.max(axis=2) <= 2 * REACH] for each in fitted])
    kinds = Counter()
    for (result, links), distances in zip(runs, fitted, strict=True):
        close = distances.max(axis=2) <= 2 * REACH
        backwards = errors(result, links[:, ::-1], "fit_mni").max(axis=2) <= 2 * REACH
        kinds["twice"] += np.maximum(close.sum(axis=0) - 1, 0).sum()
        kinds.update(backwards[~close.any(axis=1)].any(axis=1).tolist())
    shares = [f"{count / n_links:.0%}" for count in found]
    return [*shares, f"{np.median(near):.0f} mm", kinds["twice"], kinds[True], kinds[False]]


def _n_pairs(results):
    """Count the arrows and the lines."""
    return sum((result.coupled() & ~result.marked).sum() // 2 for result in results)


def _in_unlinked_eeg():
    cases = [scenarios.real(1 + seed % 13, 3, unlink=seed) for seed in REAL_SEEDS]
    forward = mlc.datasets.template_forward(cases[0].epochs.info, sources="volume")
    results, costs = zip(*(timed(mlc.nlgc, case.epochs, forward) for case in cases), strict=True)
    return ["Real EEG, unlinked", *[""] * 6, _n_pairs(results), np.median(costs)]


def bench_recovery():
    rows = []
    for sensors, conductor, background in product(("eeg", "meg"), ("BEM", "sphere"), BACKGROUNDS):
        forward, runs, costs = assumed_forward(sensors, conductor), [], []
        for seed in SEEDS:
            raw, links = simulate(sensors, background, seed)
            result, cost = timed(mlc.nlgc, raw, forward)
            runs.append((result, links))
            costs.append(cost)
        nulls = [mlc.nlgc(simulate(sensors, background, s, 0.0)[0], forward) for s in NULL_SEEDS]
        name = f"{sensors.upper()}, {conductor}, {background}"
        rows.append([name, *_score(runs), _n_pairs(nulls), np.median(costs)])
    return Table(
        "NLGC on a 10 mm grid: three links between well-seen sources",
        [
            "", "Found", "By patch centres", "Median error", "Repeats", "Reversed", "Unrelated",
            "Links in nulls", "Yardsticks",
        ],
        [*rows, _in_unlinked_eeg()],
        f"""Defaults, on two minutes of 64 electrodes or 204 gradiometers (seeds {SEEDS[0]} to
        {SEEDS[-1]}). Six dipoles lie anywhere in the brain, off the grid, at least 4 cm apart, in
        random orientations and with a visibility of {WELL_SEEN} or more. A seed explains 40 % of
        its target. In a quiet brain each has 15 % of the signal, and the sensor noise is as strong
        as all of that. In a busy one each has 3 %, beside 84 other rhythmic sources and the whole
        cortex. Boundary elements always make the data, with a skull that conducts 2.5 times as well
        as assumed and sensors some 5 mm away. A link is found if both fitted ends of an arrow, or
        both centres of its patches, lie within 2 cm. Further arrows are counted over a
        row's {3 * len(SEEDS)} links: those within 4 cm of a link that has one already, those that
        point back along a link, and the rest. A row has {len(NULL_SEEDS)} nulls, with the same kind
        of sources unlinked, in which lines count as well as arrows. The last has runs of
        {len(REAL_SEEDS)} people, whose independent components are moved to other times, on the
        template's grid.""",
    )  # fmt: skip
