"""Who is in a study, from patterns, tables and BIDS. No recording is read."""

import inspect

import pandas as pd
import pytest

import mne_latentconn as mlc
from mne_latentconn._cohort.plan import make_plan
from mne_latentconn._cohort.roster import condition_of, make_roster

from ..cli.test_cli_text import SAVED_AS


def roster(recordings, participants=None, **options):
    defaults = inspect.signature(mlc.study).parameters
    usual = {name: defaults[name].default for name in inspect.signature(make_plan).parameters}
    return make_roster(recordings, participants, make_plan(**usual | options))


def conditions(found):
    return {
        subject.name: [condition_of(each, found.plan) for each in subject.recordings]
        for subject in found.subjects
    }


@pytest.fixture
def pattern(tmp_path):
    for name in ("S01R03", "S01R04", "S01R07", "S02R03", "S02R04"):
        (tmp_path / f"{name}.edf").touch()
    return tmp_path / "S{subject}R{run}.edf"


def test_fields_of_a_pattern_choose_runs_and_make_conditions(pattern):
    found = roster(pattern, conditions={"move": [3, 7], "imagine": 4}, conditions_from="run")
    assert conditions(found) == {"01": ["move", "imagine", "move"], "02": ["move", "imagine"]}
    found = roster(pattern, conditions=["T1", "T0"], select={"run": [3, 7]})
    assert found.plan.conditions_from == "events"
    assert [len(subject.recordings) for subject in found.subjects] == [2, 1]
    assert conditions(roster(pattern.with_name("S{subject}R0[4].edf"))) == {
        "01": ["all"],
        "02": ["all"],
    }


def test_bids_gives_tasks_groups_and_covariates(tmp_path):
    pytest.importorskip("mne_bids")
    (tmp_path / "dataset_description.json").write_text("{}")
    rows = "participant_id\tgroup\tage\nsub-a\told\t71\nsub-b\tyoung\tn/a\nsub-z\tyoung\tteen\n"
    (tmp_path / "participants.tsv").write_text(rows)
    for subject in "abc":
        (folder := tmp_path / f"sub-{subject}" / "ses-1" / "eeg").mkdir(parents=True)
        for task in ("rest", "tone"):
            (folder / f"sub-{subject}_ses-1_task-{task}_eeg.edf").touch()
    found = roster(tmp_path, covariates="age")
    assert conditions(found) == {name: ["rest", "tone"] for name in "abc"}
    assert [each.lacks for each in found.subjects] == [[], ["age"], ["age", "group"]]
    assert (found.subjects[0].group, found.subjects[0].covariates) == ("old", {"age": 71})
    assert list(roster(tmp_path, conditions=["tone", "rest"]).plan.conditions) == ["tone", "rest"]


@pytest.mark.filterwarnings("ignore:.*not in UTF-8")
@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_participants_however_saved(pattern, save):
    """A spreadsheet has also taken the zeros off the subjects."""
    table = pattern.with_name("people.csv")
    table.write_bytes(save("Subject,Age Group,Score\n1,älter,0.5\n2,jung,10.25\nMean,,5.4\n"))
    found = roster(pattern, table, group="Age Group", covariates=["score"])
    assert [(each.name, each.group, each.covariates["score"]) for each in found.subjects] == [
        ("01", "älter", 0.5),
        ("02", "jung", 10.25),
    ]


def test_data_frames_for_recordings_and_participants(tmp_path):
    files = {"file": [tmp_path / "a.edf", tmp_path / "b.edf"], "subject": [1.0, 2.0]}
    table = pd.DataFrame(files).assign(bads=[["Cz", "Pz"], None])
    people = pd.DataFrame({"sex": ["f", None]}, pd.Index(["sub-01", "sub-02"], name="subject"))
    first, second = roster(table, people, covariates="sex").subjects
    assert (first.name, first.covariates, second.lacks) == ("1", {"sex": "f"}, ["sex"])
    assert [each.recordings[0].options for each in (first, second)] == [{"bads": ("Cz", "Pz")}, {}]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"subject": list("abcde") + [""]}, {}, "No subject is known for 5.edf"),
        ({"subject": ["1", "01", *"abcd"]}, {}, "subjects '1' and '01' differ only in spelling"),
        ({"group": ["old", "Old."] * 3}, {}, "groups 'old' and 'Old.' differ only"),
        ({"subject": list("aabbcc"), "group": list("xyxyxy")}, {}, "a has the group x and y"),
        ({"age": [*"12345", "89+"]}, {"covariates": "age"}, r"'89\+' is not plainly one"),
        ({"age": list("123456")}, {"group": "age"}, "group age has 6 values among 6"),
        ({"group": list("xxxyyy"), "site": list("pppqqq")}, {"covariates": "site"}, "told apart"),
        ({"age": [None] * 6}, {"covariates": "age"}, "No subject has a value for age"),
        ({}, {"covariates": "age"}, "^covariates names the column 'age'.*only subject"),
        ({"run": [1] * 6}, {"select": {"run": 2}}, "^select asks for the run 2.*only 1"),
        ({}, {"conditions": {"a": ["T1", "T2"], "b": "T2"}}, "^conditions share T2"),
        ({}, {"bands": ["mu"]}, "^bands names 'mu' without its frequencies"),
        ({}, {"bands": {"mu": (13, 8)}}, "lowest and then its highest"),
        ({}, {"methods": "ladyns"}, "methods must be"),
        ({}, {"methods": {"nlgc": {"ordre": 2}}}, "ordre"),
        ({}, {"tmin": 2, "tmax": 1}, "^tmin 2 must be below tmax 1"),
    ],
)
def test_mistakes_stop_the_study_before_it_writes(tmp_path, columns, options, message):
    files = [tmp_path / f"{k}.edf" for k in range(6)]
    for file in files:
        file.touch()
    table = pd.DataFrame({"file": files, "subject": list("abcdef")} | columns)
    with pytest.raises(ValueError, match=message):
        mlc.study(table, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
