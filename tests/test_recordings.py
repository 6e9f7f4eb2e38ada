"""Every method on every real recording: a result, or an error that names the way out."""

import functools

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.io import loadmat

import mne_latentconn as mlc

from . import scenarios
from .external import recording

_STN = "ecog_stn/sub-testsub_ses-EphysMedOff_task-gripforce_run-0"


def _edf():
    raw = mne.io.read_raw_edf(recording("eeg_motor/S001R03.edf"))
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage("fsaverage_1005").crop(0, 40)


def _eeglab(inst):
    return inst.set_channel_types(dict.fromkeys({"EOG1", "EOG2"} & set(inst.ch_names), "eog"))


def _brainvision():
    raw = mne.io.read_raw_brainvision(recording(f"{_STN}_ieeg.vhdr"))
    table = pd.read_csv(recording(f"{_STN}_channels.tsv"), sep="\t")
    return raw.set_channel_types(dict(zip(table["name"], table["type"].str.lower(), strict=True)))


def _ecog():
    content = loadmat(recording("ecog_coherence/ECoG-1.mat"))
    trials = np.stack([content["E1"], content["E2"]], axis=1)
    return mne.EpochsArray(trials, mne.create_info(["E1", "E2"], 500.0, "ecog"))


def _lfp():
    trials = np.fromfile(recording("lfp_macaque/test71.bin"), "<f4").reshape(137, 15, 18)
    return mne.EpochsArray(trials, mne.create_info(15, 200.0, "seeg"))


def _fif(name):
    return lambda: mne.io.read_raw_fif(recording(name))


RECORDINGS = {
    "Neuromag": _fif("meg_neuromag/sample_audvis_5s_raw.fif"),
    "Neuromag, SSS": _fif("meg_neuromag/sample_audvis_trunc_raw_sss.fif"),
    "Neuromag, evoked": lambda: mne.read_evokeds(recording("meg_neuromag/test-ave.fif.gz"), 0),
    "Neuromag, empty room": _fif("meg_neuromag/141027_cropped_90Hz_raw.fif"),
    "CTF 275": _fif("meg_ctf/test_ctf_comp_raw.fif"),
    "CTF 151": _fif("meg_ctf/somMDYO-18av.ds_raw.fif"),
    "KIT": _fif("meg_kit/test_bin_raw.fif"),
    "EDF": _edf,
    "EEGLAB": lambda: _eeglab(mne.io.read_raw_eeglab(recording("eeg_eeglab/eeglab_data.set"))).crop(
        0, 40
    ),
    "EEGLAB, epochs": lambda: _eeglab(
        mne.read_epochs_eeglab(recording("eeg_eeglab/eeglab_data_epochs_ica.set"))
    )[:40],
    "BrainVision, ECoG and depth": _brainvision,
    "ECoG": _ecog,
    "LFP": _lfp,
}


class Recording:
    """One recording, with what each method needs of it. The options only make the runs short."""

    def __init__(self, name):
        self.inst = RECORDINGS[name]()
        self.sfreq = self.inst.info["sfreq"]
        self.freq = self.sfreq / 5
        kinds = dict.fromkeys(("meg", "eeg", "seeg", "ecog", "dbs"), True)
        self.picks = mne.pick_types(self.inst.info, ref_meg=False, **kinds)
        self.groups = dict(zip("AB", np.array_split(self.picks, 2), strict=True))

    @functools.cached_property
    def epochs(self):
        if not isinstance(self.inst, mne.io.BaseRaw):
            return self.inst
        n_samples = min(50, max(20, self.inst.n_times // 40))
        return mne.make_fixed_length_epochs(self.inst, n_samples / self.sfreq)

    @functools.cached_property
    def forward(self):
        return mlc.datasets.template_forward(self.inst.info, spacing="ico3")

    @functools.cached_property
    def labels(self):
        return mlc.make_patches(self.forward).labels[::21]

    def lead_lag(self, function, **options):
        tmax = self.epochs.times[11]
        lags = dict.fromkeys(("max_lag", "max_auto_lag"), 2 / self.sfreq)
        return function(self.epochs, self.groups, tmax=tmax, n_permutations=19, **lags, **options)

    def published_nlgc(self):
        forward = mne.forward.restrict_forward_to_label(self.forward, self.labels)
        quick = {"order": 2, "n_eigenmodes": 2, "penalty": 0.1, "max_iter": 10}
        return mlc.nlgc(self.inst, forward, patches=self.labels, method="em", **quick)

    def between_regions(self):
        regions, groups = mlc.source_epochs(self.epochs, self.forward, None, self.labels)
        return mlc.latent_coherence(regions, groups, [self.freq], n_permutations=19, rng=0)


METHODS = {
    "nlgc": lambda r: mlc.nlgc(r.inst, r.forward, max_components=4, order=2, max_iter=2),
    "nlgc, em": Recording.published_nlgc,
    "source_epochs": Recording.between_regions,
    "ladyns": lambda r: r.lead_lag(mlc.ladyns, rng=0),
    "ldfa": lambda r: r.lead_lag(mlc.ldfa, n_factors=1, lambda_cross=0.1, max_iter=50, rng=0),
    "latent_coherence": lambda r: mlc.latent_coherence(
        r.epochs, r.groups, [r.freq], n_permutations=19, rng=0
    ),
    "torus_graph": lambda r: mlc.torus_graph(
        r.epochs, r.freq, picks=r.picks[:: 1 + len(r.picks) // 5], max_iter=200
    ),
    "partial_correlation_graph": lambda r: mlc.partial_correlation_graph(
        [r.epochs], n_draws=20, max_iter=100, rng=0
    ),
    "latent_mvar": lambda r: mlc.latent_mvar(
        r.inst, order=1, n_latent=int(len(r.picks) < 200), max_iter=5, rng=0
    ),
    "GrangerComponents": lambda r: (
        mlc.GrangerComponents(max_lag=2 / r.sfreq, n_starts=1, max_iter=50, rng=0)
        .fit(r.inst)
        .to_connectivity()
    ),
}


_ON_CORTEX = ("nlgc", "nlgc, em", "source_epochs")
_LONG_ENOUGH = ("EDF", "EEGLAB", "EEGLAB, epochs")  # for nlgc to be held to a planted link
_ON_TRIALS = (
    "source_epochs",
    "ladyns",
    "ldfa",
    "latent_coherence",
    "torus_graph",
    "partial_correlation_graph",
)
_TOO_SHORT = dict.fromkeys(_ON_CORTEX[:2], "too short.*a minute or more")
_FEW_TRIALS = {"torus_graph": "trials.*Use more epochs"}
_FEW_SAMPLES = "samples.*give longer data"
_NO_HEAD_MODEL = dict.fromkeys(_ON_CORTEX, "needs MEG or scalp EEG.*Use a method")
REFUSALS = {
    "Neuromag, SSS": {"nlgc, em": _TOO_SHORT["nlgc, em"], **_FEW_TRIALS},
    "Neuromag, evoked": {
        **_TOO_SHORT,
        **dict.fromkeys(_ON_TRIALS, "must be mne Epochs"),
        **dict.fromkeys(("latent_mvar", "GrangerComponents"), _FEW_SAMPLES),
    },
    "Neuromag, empty room": dict.fromkeys(_ON_CORTEX, "no head position.*Use a recording"),
    "CTF 275": {
        **_TOO_SHORT,
        **_FEW_TRIALS,
        **dict.fromkeys(("latent_mvar", "GrangerComponents"), _FEW_SAMPLES),
    },
    "CTF 151": _TOO_SHORT,
    "BrainVision, ECoG and depth": _NO_HEAD_MODEL,
    "ECoG": _NO_HEAD_MODEL,
    "LFP": _NO_HEAD_MODEL,
}
# These groups have no significant coupling, so the automatic penalty may keep nothing.
_UNCOUPLED = {("ECoG", "ladyns"), ("LFP", "ladyns")}
_UNTESTABLE = {("CTF 275", "partial_correlation_graph")}  # of too low a rank, as it warns


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_method(name):
    with mne.use_log_level("error"):
        real = Recording(name)
        for method, run in METHODS.items():
            if refusal := REFUSALS.get(name, {}).get(method):
                with pytest.raises((TypeError, ValueError), match=refusal):
                    run(real)
                continue
            if method == "nlgc" and name in _LONG_ENOUGH:
                continue
            result = run(real)
            if (name, method) in _UNCOUPLED:
                result = real.lead_lag(mlc.ladyns, lambda_cross=0.01, rng=0)
            if method == "nlgc":  # a few seconds may well show no link
                assert any("too little to trust" in message for message in result.warnings)
            else:
                between = ~np.eye(len(result.names), dtype=bool)
                assert result.get_data()[between].any(), method
                if result.p_values is not None and (name, method) not in _UNTESTABLE:
                    assert result.p_values[between].min() < 1, method
            assert np.isfinite(result.get_data()).all(), method
            if result.p_values is not None:
                assert ((result.p_values >= 0) & (result.p_values <= 1)).all(), method
            assert not set(real.inst.info["bads"]) & set(result.ch_names), method


@pytest.mark.parametrize("name", _LONG_ENOUGH)
def test_nlgc_finds_a_loud_link_that_is_added(name):
    with mne.use_log_level("error"):
        real = Recording(name)
        # What is added must not be shifted by the correction of the recording's own skew.
        inst = real.inst.load_data()
        if name == "EDF":
            inst = mlc.estimate_channel_delays(inst).apply(inst)
        sizes = {
            "n_epochs": 1 if isinstance(inst, mne.io.BaseRaw) else len(inst),
            "n_times": round(len(inst.times) * 50 / real.sfreq),
        }
        epochs, truth = mlc.simulation.simulate_cortical_network(
            real.forward, links=1, n_active=2, snr_db=60, background=0, rng=0, **sizes
        )
        added = signal.resample(epochs.get_data(), len(inst.times), axis=2).squeeze()
        scale = inst.get_data(epochs.ch_names).std() / added.std()
        inst.apply_function(lambda data: data + scale * added, epochs.ch_names, channel_wise=False)
        result = mlc.nlgc(inst, real.forward)
    assert np.isfinite(result.get_data()).all()
    assert scenarios.arrows(scenarios.as_case(epochs, truth), result.significant())["found"] == 1
