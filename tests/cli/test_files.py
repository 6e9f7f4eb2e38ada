"""From the files that a command names to whole recordings: splits, folders, BIDS and readers."""

import gc
import json
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from mne_latentconn._batch.electrodes import place_electrodes
from mne_latentconn._batch.files.paths import Recording
from mne_latentconn._batch.files.reading import open_recording
from mne_latentconn._batch.files.recordings import find_recordings
from mne_latentconn._batch.remarks import collected_warnings

from .helpers import CAP, noise_raw, write_brainvision


def find(*arguments, lists=()):
    """Return the recordings, and the warnings as one text."""
    with collected_warnings() as messages:
        found = find_recordings(list(map(str, arguments)), list(map(str, lists)))
    return found, " ".join(messages)


def read(path):
    with collected_warnings() as messages:
        inst = open_recording(Recording(path))
    return inst, " ".join(messages)


def save_in_parts(path, naming="neuromag", epoched=False):
    """Return the data, and their three files or more in order."""
    inst = noise_raw(seconds=400, names=CAP)
    if epoched:
        inst = mne.make_fixed_length_epochs(inst, 20.0, preload=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    parts = inst.save(path, split_size="2MB", split_naming=naming, verbose="error")
    assert len(parts) > 2
    return inst, parts


@pytest.mark.parametrize(
    ("name", "naming"),
    [
        ("rest_raw.fif", "neuromag"),
        ("rest.fif", "neuromag"),
        ("rest_raw.fif.gz", "neuromag"),
        ("rest_meg.fif", "bids"),
        ("rest-epo.fif", "neuromag"),
        ("rest_epo.fif", "bids"),
        ("sub-1/meg/sub-1_task-rest_meg.fif", "bids"),
        ("sub-1/meg/sub-1_task-rest_meg.fif", "neuromag"),
    ],
)
def test_split_fif_is_one_recording(tmp_path, name, naming):
    data = tmp_path / "data"
    whole, parts = save_in_parts(data / name, naming, epoched="epo" in name)
    if "sub-" in name:
        pytest.importorskip("mne_bids")
        (data / "dataset_description.json").write_text("{}")
    rows = [f"{part},{k}" for k, part in enumerate(parts)]
    (tmp_path / "list.csv").write_text("\n".join(["recording,part", *rows]))
    for found, said in (
        find(data),
        find(parts[0].parent / "*"),
        find(*reversed(parts)),
        find(parts[-1]),
        find(lists=[tmp_path / "list.csv"]),
    ):
        assert [each.path for each in found] == parts[:1]
        assert "split file" in said and parts[-1].name in said
    assert_allclose(read(parts[0])[0].get_data(), whole.get_data(), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # MNE leaves the earlier parts open
@pytest.mark.parametrize("epoched", [False, True])
def test_missing_part_is_named(tmp_path, epoched):
    _, parts = save_in_parts(tmp_path / ("a-epo.fif" if epoched else "a_raw.fif"), epoched=epoched)
    parts[1].unlink()
    assert [each.path for each in find(tmp_path)[0]] == parts[:1]
    with pytest.raises(ValueError, match=parts[1].name):
        read(parts[0])
    parts[0].unlink()
    assert "beginning is therefore missing" in read(parts[-1])[1]
    gc.collect()


def test_numbered_recordings_are_no_parts(tmp_path):
    for seed, ending in enumerate(["", "-1", "-2"]):
        raw = noise_raw(seed, seconds=4 - seed)
        raw.save(tmp_path / f"a_raw{ending}.fif", verbose="error")
        epochs = mne.make_fixed_length_epochs(raw, 1.0)
        epochs.save(tmp_path / f"a-epo{ending}.fif", verbose="error")
    found, said = find(tmp_path)
    assert len(found) == 6 and not said


def test_folder_gives_each_recording_once_and_names_the_rest(tmp_path):
    folder = tmp_path / "study [2024]"
    write_brainvision(noise_raw(), folder / "a")
    for name in ("a.vmrk", "b.set", "b.fdt", "c.EDF", "c-fwd.fif", "notes.txt"):
        (folder / name).touch()
    for name in ("d.ds", "more"):
        (folder / name).mkdir()
    found, said = find(folder)
    assert [each.path.name for each in found] == ["a.vhdr", "b.set", "c.EDF", "d.ds"]
    assert "c-fwd.fif, more, notes.txt" in said
    assert [each.path.name for each in find(folder / "?.[evfs]*")[0]] == ["a.vhdr", "b.set"]
    assert [each.path.name for each in find(folder / "mo*")[0]] == ["more"]


@pytest.fixture
def bids(tmp_path):
    """The header of a BIDS recording, whose sidecar calls one channel bad and another an EOG."""
    pytest.importorskip("mne_bids")
    folder = tmp_path / "bids" / "sub-01" / "ses-a" / "eeg"
    header = write_brainvision(noise_raw(), folder / "sub-01_ses-a_task-rest_eeg")
    (tmp_path / "bids" / "dataset_description.json").write_text("{}")
    kinds = ["EEG\tV\tbad", "EOG\tV\tgood", "EEG\tV\tgood", "EEG\tV\tgood"]
    rows = [f"{name}\t{kind}\n" for name, kind in zip(CAP, kinds, strict=False)]
    table = folder / "sub-01_ses-a_task-rest_channels.tsv"
    table.write_text("name\ttype\tunits\tstatus\n" + "".join(rows))
    return header


def good_eeg(inst):
    return [inst.ch_names[k] for k in mne.pick_types(inst.info, eeg=True)]


def test_bids_sidecars_count_however_the_file_is_named(bids, tmp_path):
    (tmp_path / "list.csv").write_text(f"recording,task\n{bids},own\n")
    ways = [tmp_path / "bids", bids.parents[2], bids.parent, bids, bids.with_suffix(".eeg")]
    for (recording,), _ in [*map(find, ways), find(tmp_path / "**" / "*.vhdr")]:
        assert recording.columns == {"subject": "01", "session": "a", "task": "rest"}
        assert recording.path == bids
    (listed,), _ = find(lists=[tmp_path / "list.csv"])
    assert listed.columns["task"] == "own" and listed.path == bids
    (tmp_path / "link.vhdr").symlink_to(bids)
    assert good_eeg(read(bids)[0]) == good_eeg(read(tmp_path / "link.vhdr")[0]) == CAP[2:4]


def test_channel_table_counts_where_mne_bids_cannot_read(bids, tmp_path, monkeypatch):
    epochs = bids.with_suffix(".fif")
    mne.make_fixed_length_epochs(noise_raw(), 1.0).save(epochs, verbose="error")
    cases = {"no epochs from FIF": read(epochs)}
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "mne_bids", None)
        cases["mne-latentconn[bids]"] = read(bids)
    cases["not named and placed"] = read(bids.parent.rename(tmp_path / "copied") / bids.name)
    for reason, (inst, said) in cases.items():
        assert good_eeg(inst) == CAP[2:4] and reason in said


def test_epoched_bids(bids):
    sidecar = {"RecordingType": "epoched", "EpochLength": 0.5, "PowerLineFrequency": 50}
    bids.with_suffix(".json").write_text(json.dumps(sidecar))
    epochs, _ = read(bids)
    assert epochs.get_data().shape == (4, 4, 25) and good_eeg(epochs) == CAP[2:4]


def test_every_bids_recording_is_listed_or_named(bids):
    root = bids.parents[3]
    listed = ["sub-2/eeg/sub-2_task-a_eeg.EDF", "sub-3/eeg/sub-3_task-a_eeg.gdf"]
    named = [
        "sub-emptyroom/meg/sub-emptyroom_task-noise_meg.fif",
        "sub-4/ieeg/sub-4_task-a_ieeg.edf",
        "sub-5/eeg/rest.edf",
        "sub-5/sub-5_task-a_eeg.edf",
        "sub-2/eeg/sub-2_task-lost_eeg.json",
    ]
    others = ["sub-6/anat/sub-6_T1w.nii", "derivatives/x.fif", "sub-2/eeg/sub-2_task-a_eeg.json"]
    folders = ["sub-7/meg/sub-7_task-a_meg.pdf", "sub-8/meg/sub-8_task-a_meg"]
    for name in [*listed, *named, *others, *(f"{folder}/config" for folder in folders)]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    unfetched = root / "sub-3/eeg/sub-3_task-b_eeg.edf"
    unfetched.symlink_to("../../.git/annex/absent.edf")
    found, said = find(root)
    expected = {bids, unfetched, *(root / name for name in listed + folders)}
    assert {each.path for each in found} == expected
    for name in [*named, "sub-6", "derivatives"]:
        assert name.rpartition("/")[2] in said
    assert "sub-2_task-a_eeg.json" not in said
    with pytest.raises(FileNotFoundError, match="datalad get"):
        read(unfetched)


@pytest.mark.parametrize("case", ["numbered", "standard names", "landmarks"])
def test_positions_in_an_unknown_frame(tmp_path, case):
    pytest.importorskip("mne_bids")
    true = mne.create_info(CAP, 50.0, "eeg").set_montage("fsaverage_1005")
    points = true.get_montage().get_positions()
    names = CAP if case == "standard names" else [f"E{k}" for k in range(len(CAP))]
    header = write_brainvision(noise_raw(names=names), tmp_path / "sub-1/eeg/sub-1_task-a_eeg")

    def turned(point):  # x to the nose and y to the left, in mm
        return [1e3 * float(value) for value in (point[1], -point[0], point[2])]

    rows = [[name, *turned(at)] for name, at in zip(names, points["ch_pos"].values(), strict=True)]
    text = "".join("\t".join(map(str, row)) + "\n" for row in [["name", *"xyz"], *rows])
    header.with_name("sub-1_electrodes.tsv").write_text(text)
    system = {"EEGCoordinateSystem": "Other", "EEGCoordinateUnits": "mm"}
    if case == "landmarks":
        marks = {"NAS": points["nasion"], "LPA": points["lpa"], "RPA": points["rpa"]}
        system["AnatomicalLandmarkCoordinates"] = {key: turned(at) for key, at in marks.items()}
        system["AnatomicalLandmarkCoordinateSystem"] = "Other"
        system["AnatomicalLandmarkCoordinateUnits"] = "mm"
    header.with_name("sub-1_coordsystem.json").write_text(json.dumps(system))
    info = read(header)[0].info
    if case == "numbered":
        with pytest.raises(ValueError, match="unknown coordinate frame.*--montage"):
            place_electrodes(info, names, None)
        return
    with collected_warnings() as said:
        place_electrodes(info, names, None)
    assert bool(said) == (case == "standard names")
    placed = [channel["loc"][:3] for channel in info["chs"]]
    assert_allclose(placed, list(points["ch_pos"].values()), atol=1e-5)


@pytest.mark.parametrize("name", ["a_raw.fif", "sub-1/meg/sub-1_task-a_meg.fif"])
def test_shielded_data_are_sent_to_maxfilter(tmp_path, name):
    raw = noise_raw()
    with raw.info._unlock():
        raw.info["maxshield"] = True
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    raw.save(tmp_path / name)
    with pytest.raises(ValueError, match="active shielding.*Run MaxFilter"):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "package"),
    [
        ("a.mat", "pymatreader"),
        ("a.set", "pymatreader"),
        ("a.cnt", "antio"),
        ("a.cdt", "curryreader"),
    ],
)
def test_missing_reader_package_is_named(tmp_path, monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    savemat(tmp_path / name, {"data": np.zeros(1)}, appendmat=False)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[:124] + b"\0\2IM" + content[128:])  # MATLAB's 7.3
    (tmp_path / "a.cdt.dpa").write_text("SampleFreqHz = 100\nSampleTimeUsec = 10000\n")
    with pytest.raises(ImportError, match=f"to read {name}: pip install {package}$"):
        read(tmp_path / name)


@pytest.mark.parametrize("ending", ["_raw", "-epo", "-ave"])
def test_pending_reference_is_not_applied(tmp_path, ending):
    inst = raw = noise_raw().set_eeg_reference(projection=True)
    if ending != "_raw":
        inst = mne.make_fixed_length_epochs(raw, 2.0, proj=False)
    (inst.average() if ending == "-ave" else inst).save(tmp_path / f"a{ending}.fif")
    opened, _ = read(tmp_path / f"a{ending}.fif")
    assert_allclose(opened.get_data().squeeze(), raw.get_data(), rtol=1e-6)
    assert not opened.info["projs"][0]["active"]
