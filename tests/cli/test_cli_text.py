"""The text that the command line reads and writes: channel names, montages, lists and tables."""

import codecs
import csv

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_latentconn._batch.electrodes import not_from_brain, place_electrodes
from mne_latentconn._batch.files.lists import read_list
from mne_latentconn._batch.files.montage import read_montage
from mne_latentconn._batch.files.recordings import find_recordings
from mne_latentconn._batch.files.text import write_table
from mne_latentconn._core.prepare.electrode_names import match_names

STANDARD = mne.channels.make_standard_montage("fsaverage_1005").ch_names
CAP = mne.channels.make_standard_montage("biosemi16").ch_names
MONTAGE = "name,x,y,z\nFp1,-0.03,0.085,0.01\nCz,0.0,0.0,0.095\nÖz,0.0,-0.09,0.02\n"
POSITIONS = {"Fp1": [-0.03, 0.085, 0.01], "Cz": [0, 0, 0.095], "Öz": [0, -0.09, 0.02]}


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


SAVED_AS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac lines": lambda text: text.replace("\n", "\r").encode(),
    "semicolons": lambda text: text.replace(",", ";").replace("0.", "0,").encode(),
    "separator line": lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
    "quotes": lambda text: quoted(text).encode(),
    "empty rows and columns": lambda text: (",,\n" + text.replace("\n", ",,\n,,,\n\n")).encode(),
    "title": lambda text: ("Our study, 2024\n\n" + text).encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
}


@pytest.mark.filterwarnings("ignore:.*not in UTF-8")
@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_montage_however_saved(tmp_path, save):
    (tmp_path / "cap.csv").write_bytes(save(MONTAGE))
    positions = read_montage(str(tmp_path / "cap.csv")).get_positions()["ch_pos"]
    assert {name: list(position) for name, position in positions.items()} == POSITIONS


@pytest.mark.parametrize(
    "text",
    [
        "Fp1 -30 85 10\nCz  0 0 95\nÖz 0 -90 20\n",
        "#,Z (cm),Label,X (cm),Y (cm)\n1,1,Fp1,-3,8.5\n2,9.5,Cz,0,0\n3,2,Öz,0,-9\n",
        'name,x_mm,y_mm,z_mm\nFp1,"-30,0",85,10\nCz,0,0,95\nÖz,0,-9E+1,20\nEOG,n/a,n/a,n/a\n',
    ],
)
def test_montage_layouts_and_units(tmp_path, text):
    (tmp_path / "cap.txt").write_text(text, "utf-8")
    positions = read_montage(str(tmp_path / "cap.txt")).get_positions()["ch_pos"]
    assert list(positions) == list(POSITIONS)
    assert_allclose(list(positions.values()), list(POSITIONS.values()))


def test_vendor_montage_however_saved(tmp_path):
    text = "1\t0\t0.5\tFpz\n2\t-90.5\t0.25\tC3\n3\t180\t0.5\tOz\n"
    (tmp_path / "plain.locs").write_text(text)
    saved = text.replace("\t", ";").replace(".", ",").replace("\n", "\r\n;;;\r\n")
    (tmp_path / "saved.LOCS").write_text(saved, "utf-16")
    expected = mne.channels.read_custom_montage(tmp_path / "plain.locs")
    assert read_montage(str(tmp_path / "saved.LOCS")) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MONTAGE.replace("0.085", "8.5 cm").encode(), "line 2: expected a name and three numbers"),
        (f"{MONTAGE}Cz,0,0.01,0.09\n".encode(), "line 5: Cz already has another position"),
        (b"name,angle\nCz,0\n", "needs the columns name, x, y and z"),
        (b"\r\n", "is empty"),
        (b"PK\x03\x04\x00\x81\x8d\x8f", "Save it as CSV"),
    ],
)
def test_montage_errors(tmp_path, content, message):
    (tmp_path / "cap.csv").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_montage(str(tmp_path / "cap.csv"))


def test_names_match_whatever_their_case_or_padding():
    spelled = {
        "Fc5.": "FC5",
        "Cz..": "Cz",
        "EEG FP1-REF": "Fp1",
        " poz ": "POz",
        "EEG T3-LE": "T7",
        "EEG_O1": "O1",
    }
    assert match_names([*spelled, "F3-F7", "Photic"], STANDARD) == spelled
    assert match_names(["C3-A2", "C4-A2", "O1-A1"], STANDARD) == {"C3-A2": "C3", "C4-A2": "C4"}
    assert match_names(["CZ", "cz."], STANDARD) == {}
    assert match_names(["MEG0113"], ["MEG 0113"]) == {"MEG0113": "MEG 0113"}
    others = ["EOG1", "VEOG", "EEG EKG1-REF", "emg chin"]
    assert not_from_brain([*others, *STANDARD]) == others


def test_electrodes_are_placed_or_named():
    names = [f"EEG {name.upper()}-REF" for name in CAP] + ["X1"]
    info = mne.create_info(names, 100.0, "eeg")
    assert place_electrodes(info, names, None) == ("the montage fsaverage_1005", ["X1"])
    expected = mne.create_info(CAP, 100.0, "eeg").set_montage("fsaverage_1005")
    for placed, standard in zip(info["chs"], expected["chs"], strict=False):
        assert_allclose(placed["loc"][:3], standard["loc"][:3], atol=1e-6)
    assert place_electrodes(info, names, None) == ("the recording", ["X1"])
    for channel in info["chs"]:
        channel["loc"][:2] = channel["loc"][1], -channel["loc"][0]
    with pytest.warns(RuntimeWarning, match="other axes"):
        place_electrodes(info, names, None)
    for placed, standard in zip(info["chs"], expected["chs"], strict=False):
        assert_allclose(placed["loc"][:3], standard["loc"][:3], atol=1e-6)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([f"{bank}{k}" for bank in "ABCD" for k in range(1, 33)], "--montage.*biosemi128"),
        (["LH1-LH2", "LH2-LH3", "LH3-LH4"], "bipolar.*Intracranial"),
        (["ch1", "ch2", "ch3"], "3 of 3 EEG channels.*ch1.*--montage"),
    ],
)
def test_foreign_names_are_not_guessed(names, message):
    with pytest.raises(ValueError, match=message):
        place_electrodes(mne.create_info(names, 100.0, "eeg"), names, None)


@pytest.mark.filterwarnings("ignore:.*not in UTF-8")
@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_list_however_saved(tmp_path, save):
    text = "Subject,Recording,Noise cov\n01,data\\Zoë 1.edf,a-cov.fif\n02,b.edf,\n"
    (tmp_path / "list.csv").write_bytes(save(text))
    first, second = read_list(tmp_path / "list.csv")
    assert (first.path, second.path) == (tmp_path / "data" / "Zoë 1.edf", tmp_path / "b.edf")
    assert (first.options, second.options) == ({"noise_cov": tmp_path / "a-cov.fif"}, {})
    assert (first.columns, second.columns) == ({"subject": "01"}, {"subject": "02"})


def test_plain_list_keeps_commas_and_spaces_in_paths(tmp_path):
    (tmp_path / "list.txt").write_text('# rest\r\na, b.edf\r\n\r\n"c d.edf";;\r\n', "utf-16")
    assert [item.path.name for item in read_list(tmp_path / "list.txt")] == ["a, b.edf", "c d.edf"]
    (tmp_path / "list.txt").write_text("recording,subject\na, b.edf,1\n")
    with pytest.raises(ValueError, match="line 2.*quote cells"):
        read_list(tmp_path / "list.txt")


def test_list_with_a_break_in_a_cell_and_a_guessed_code_page(tmp_path):
    text = 'recording,remark\r\na.edf,"tired,\r\nthen ""fine"""\r\nb.edf,müde\r\n'
    (tmp_path / "list.csv").write_bytes(text.encode("cp1252"))
    with pytest.warns(RuntimeWarning, match="not in UTF-8"):
        remarks = [item.columns["remark"] for item in read_list(tmp_path / "list.csv")]
    assert remarks == ['tired, then "fine"', "müde"]
    (tmp_path / "list.csv").write_text(text + ",no file\n", "utf-8")
    with pytest.raises(ValueError, match="line 5"):
        read_list(tmp_path / "list.csv")


@pytest.mark.parametrize("label", ["Total", "GRAND TOTAL:", "Mean", "Summe", "Total (n = 3)"])
def test_summary_row_is_no_electrode_and_no_recording(tmp_path, label):
    files = {
        "cap.csv": f"{MONTAGE}{label},-0.03,-0.005,0.125\n",
        "cap.sfp": f"{MONTAGE[11:]}{label},-0.03,-0.005,0.125\n".replace(",", "\t"),
        "plain.txt": f"total.edf\nb.edf\n{label}\n",
        "first.csv": f"recording,subject,age\ntotal.edf,Max,20\nb.edf,Min,30\n{label},,50\n",
        "second.csv": f"subject,recording,age\nMax,total.edf,20\nMin,b.edf,30\n{label},2,50\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
        with pytest.warns(RuntimeWarning, match="line . is left out as a summary row"):
            if name.startswith("cap"):
                assert read_montage(str(tmp_path / name)).ch_names == list(POSITIONS)
            else:
                assert [each.path.stem for each in read_list(tmp_path / name)] == ["total", "b"]


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        (",", ["-6", "+3", "-1e-3", "-.5"], [-6, 3, -1e-3, -0.5]),
        (";", ["-1,5", "\N{MINUS SIGN}2,5E+2", "1,234", "1.234,5"], [-1.5, -250, 1.234, 1234.5]),
        (",", ['"-1,5"', '"1,234.5"', "-", "N/A"], [-1.5, 1234.5, np.nan, np.nan]),
        ("\t", ["1 234", "1,234,567", "0,125", ""], [1234, 1234567, 0.125, np.nan]),
        (",", ["-1", "-1+A1", "=2", "x"], ["-1", "'-1+A1", "'=2", "x"]),
        (",", ["(6.5)", "6.5-", "\uff0d\uff16", "07"], [-6.5, -6.5, -6, 7]),
    ],
)
def test_numbers_in_a_list_stay_numbers(tmp_path, delimiter, cells, expected):
    rows = [f"{k}.edf{delimiter}{cell}" for k, cell in enumerate(cells)]
    (tmp_path / "list.csv").write_text("\n".join([f"recording{delimiter}x", *rows]), "utf-8")
    columns = [{"name": "a"} | each.columns for each in read_list(tmp_path / "list.csv")]
    write_table(pd.DataFrame(columns), tmp_path / "t.csv")
    np.testing.assert_equal(pd.read_csv(tmp_path / "t.csv")["x"].tolist(), expected)


@pytest.mark.parametrize(
    ("delimiter", "cell"), [(",", '"1,250"'), (";", "1.250"), (",", "#DIV/0!"), (",", "-1+A1")]
)
def test_doubtful_number_is_not_guessed(tmp_path, delimiter, cell):
    text = f"recording|dose\na.edf|{cell}\nb.edf|500\n"
    (tmp_path / "list.csv").write_text(text.replace("|", delimiter))
    with pytest.warns(RuntimeWarning, match="dose is copied as"):
        assert read_list(tmp_path / "list.csv")[0].columns == {"dose": cell.strip('"')}


def test_every_recording_gets_a_name_of_its_own(tmp_path):
    files = ["s1/eeg/rest.edf", "s2/eeg/rest.edf", "s1/task.fif.gz", "a.edf", "a.set", "A.edf"]
    found = find_recordings([str(tmp_path / file) for file in files + files[:1]], [])
    assert [item.name for item in found[:3]] == ["s1_eeg_rest", "s2_eeg_rest", "task"]
    assert len({item.name.lower() for item in found}) == len(found) == len(files)


def test_table_keeps_text_as_text(tmp_path):
    names = ["=SUM(A1)", "+1", "-lh", "@x", 'Zoë, "左"', "plain"]
    write_table(pd.DataFrame({"=seed": names, "value": -np.arange(1.0, 7)}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(codecs.BOM_UTF8)
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        seeds, values = zip(*csv.reader(file), strict=True)
    assert seeds == ("'=seed", "'=SUM(A1)", "'+1", "'-lh", "'@x", 'Zoë, "左"', "plain")
    assert values[1] == "-1.0"
