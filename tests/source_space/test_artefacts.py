import mne
import numpy as np
import pytest
from scipy import signal

from mne_latentconn._source_space.numerics.artefacts import describe_courses, mark_artefacts

from ..external import recording

SFREQ, N_TIMES, BAND = 80.0, 4800, (1.0, 36.0)


def courses(seed=0):
    """A rhythm, blinks, heartbeats and muscle, each with some of the rhythm in it."""
    rng = np.random.default_rng(seed)
    rhythm = signal.lfilter([1], [1, -1.2, 0.72], rng.standard_normal((4, N_TIMES)))
    blinks, beats = np.zeros((2, N_TIMES))
    blinks[rng.integers(N_TIMES, size=15)] = 1
    beats[np.cumsum(rng.normal(0.85, 0.03, 65) * SFREQ).astype(int)] = 1
    own = [
        np.zeros(N_TIMES),
        25 * np.convolve(blinks, np.hanning(25), "same"),
        6 * np.convolve(beats, [-0.2, 0.5, 1, 0.3, -0.3], "same"),
        3 * np.diff(rng.standard_normal(N_TIMES + 1)),
    ]
    return rhythm / rhythm.std() + own


def maps(kind):
    """Of a parietal source, the eyes, the heart and a temporal muscle: dipoles in free space."""
    if kind == "eeg":
        info = mne.create_info(mne.channels.make_standard_montage("biosemi64").ch_names, 80, "eeg")
        locs = np.array([each["loc"] for each in info.set_montage("biosemi64")["chs"]])
    else:
        info = mne.channels.read_meg_canonical_info("neuromag", verbose="error")
        locs = np.array([info["chs"][row]["loc"] for row in mne.pick_types(info, meg="mag")])
        locs[:, 2] += 0.05
    positions = locs[:, :3]

    def field(place, moment):
        away = positions - place
        reach = away / np.linalg.norm(away, axis=1, keepdims=True) ** 3
        return reach @ moment if kind == "eeg" else np.sum(np.cross(moment, reach) * locs[:, 9:], 1)

    eyes = sum(field([x, 0.075, 0.0], [0, 0.5, 1]) for x in (-0.03, 0.03))
    brain, heart = field([0.02, -0.03, 0.1], [0, 1, 0.3]), field([-0.03, 0.03, -0.3], [1, 0, 0.5])
    fields = np.array([brain, eyes, heart, field([-0.08, 0.02, 0.025], [1, 1, 1])])
    return fields - (kind == "eeg") * fields.mean(axis=1, keepdims=True), positions


def mark(fields, stretches, positions, kind="eeg", unexplained=0.1, band=BAND):
    misfit = np.broadcast_to(unexplained, len(fields))
    return mark_artefacts(
        fields, stretches, misfit, [kind] * len(positions), positions, SFREQ, band
    )


@pytest.mark.parametrize("kind", ["eeg", "mag"])
def test_each_kind_is_named_whatever_the_units_signs_and_cuts(kind):
    fields, positions = maps(kind)
    expected = ["", "eye", "heart", "muscle"]
    assert mark(fields, [courses()], positions, kind) == expected
    epochs = np.stack(np.split(-1e-9 * courses(1), 15, axis=1))
    assert mark(1e-12 * fields[:, ::-1], epochs, positions[::-1], kind) == expected


@pytest.mark.parametrize("kind", ["eeg", "mag"])
def test_a_map_alone_or_a_course_alone_marks_nothing(kind):
    fields, positions = maps(kind)
    assert mark(fields, [courses()[[0] * 4]], positions, kind) == [""] * 4
    assert mark(fields[[0] * 4], [courses()], positions, kind) == [""] * 4


def test_gaussian_rhythms_are_never_marked():
    rng = np.random.default_rng(0)
    fields, positions = maps("eeg")
    poles = rng.uniform(0.5, 0.9, 100) * np.exp(2j * np.pi * rng.uniform(1, 13, 100) / SFREQ)
    rhythms = [
        signal.lfilter([1], np.poly([pole, pole.conj()]), rng.standard_normal(N_TIMES))
        for pole in poles
    ]
    assert set(mark(np.tile(fields, (25, 1)), [np.array(rhythms)], positions)) == {""}


@pytest.mark.parametrize("freq", [17, 20, 23])
def test_a_beta_rhythm_at_the_rim_is_no_muscle(freq):
    fields, positions = maps("eeg")
    pole = 0.88 * np.exp(2j * np.pi * freq / SFREQ)
    noise = np.random.default_rng(0).standard_normal(N_TIMES)
    beta = signal.lfilter([1], np.poly([pole, pole.conj()]), noise)
    assert mark(fields[[3, 3]], [np.array([beta, courses()[3]])], positions) == ["", "muscle"]


def test_spectral_features_match_the_filter_that_made_the_course():
    course = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((1, 40_000)))
    power = np.abs(signal.freqz([1], [1, -0.7], np.arange(37.0), fs=SFREQ)[1]) ** 2
    features = describe_courses([course], SFREQ, BAND)
    expected = 10 * np.log10(np.array([power[1:5].mean(), power[18:].mean()]) / power[7:15].mean())
    np.testing.assert_allclose(np.r_[features.slow_db, features.fast_db], expected, atol=0.4)
    assert abs(features.kurtosis[0]) < 0.1


def test_too_little_to_tell_leaves_only_the_fit_to_cortex():
    fields, positions = maps("eeg")
    misfit, expected = np.array([0.1, 0.1, 0.1, 0.8]), ["", "", "", "not cortical"]
    assert mark(fields, [courses()], 0 * positions, unexplained=misfit, band=(8, 13)) == expected
    assert mark(fields, [courses()[:, :6]], positions, unexplained=misfit) == expected
    assert mark(0 * fields, [0 * courses()], positions) == [""] * 4
    assert mark(fields[:0], [courses()[:0]], positions) == []


def test_the_loudest_component_of_real_eeg_is_the_eyes():
    raw = mne.io.read_raw_edf(recording("eeg_motor/S007R03.edf")).crop(0, 60).load_data()
    mne.datasets.eegbci.standardize(raw)
    data = raw.set_montage("fsaverage_1005").filter(1, None).resample(SFREQ).get_data()
    vectors, _, components = np.linalg.svd(data - data.mean(axis=0), full_matrices=False)
    positions = np.array([each["loc"][:3] for each in raw.info["chs"]])
    assert mark(vectors.T[:1], [components[:1]], positions) == ["eye"]
