"""Every method from the shell: its options, its groups and epochs, and its batches."""

import inspect
import json
import subprocess
import sys

import mne
import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn._batch.catalog import METHODS
from mne_latentconn._batch.files.group_table import read_group_table
from mne_latentconn._batch.fingerprint import describe_options
from mne_latentconn._batch.groups import electrode_of
from mne_latentconn._cli.arguments import parse_arguments
from mne_latentconn._cli.options import read_options

from .helpers import CONTACTS, contacts_raw, nlgc, read_table, run, simulate_raw

GROUPS = {"LA": CONTACTS[:2], "LH": CONTACTS[2:]}
TRIALS = "--events go --tmax 0.78"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contacts")
    for seed in range(2):
        contacts_raw(seed).save(folder / f"s{seed}_raw.fif", fmt="double")
    return folder


def saved(out):
    return mlc.read_connectivity(out / "connectivity.h5")


def trials(seed=0):
    raw = contacts_raw(seed)
    return mne.Epochs(raw, event_id=["go"], tmin=0, tmax=0.78, baseline=None, preload=True)


@pytest.mark.parametrize("name", METHODS)
def test_options_are_arguments_of_the_method(name):
    method = mlc.GrangerComponents if name == "granger_components" else getattr(mlc, name)
    assert set(METHODS[name].options) <= set(inspect.signature(method).parameters)
    needed = [f"--{option}=10" for option in METHODS[name].required]
    for spelling in (name, name.replace("_", "-")):
        arguments = parse_arguments([spelling, "a_b.edf", "--out=x_y", "--n_jobs=2", *needed])
        assert (arguments.command, arguments.out, arguments.n_jobs) == (name, "x_y", 2)


@pytest.mark.parametrize(
    ("command", "call"),
    [
        (
            "latent_mvar --order 3 --n-latent 0",
            lambda: mlc.latent_mvar(contacts_raw(0), order=3, n_latent=0),
        ),
        (
            f"ladyns {TRIALS} --max-lag 0.06 --n-permutations 40",
            lambda: mlc.ladyns(trials(), GROUPS, max_lag=0.06, n_permutations=40, rng=0),
        ),
        (
            f"ldfa {TRIALS} --n-factors 1 --max-lag 0.06 --max-auto-lag 0.02 --lambda-cross 0.1",
            lambda: mlc.ldfa(
                trials(),
                GROUPS,
                n_factors=1,
                max_lag=0.06,
                max_auto_lag=0.02,
                lambda_cross=0.1,
                rng=0,
            ),
        ),
        (
            f"latent-coherence {TRIALS} --freqs 10 15",
            lambda: mlc.latent_coherence(trials(), GROUPS, [10, 15], rng=0),
        ),
        (
            f"torus-graph {TRIALS} --freq 10 --model rotational",
            lambda: mlc.torus_graph(trials(), 10),
        ),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_command_equals_the_call_and_finds_the_link(data, tmp_path, capsys, command, call):
    assert run(command, data / "s0_raw.fif", out=tmp_path) == 0
    result, expected = saved(tmp_path), call()
    np.testing.assert_allclose(result.data, expected.data, atol=1e-6)
    np.testing.assert_allclose(result.p_values, expected.p_values, atol=1e-6)
    links = read_table(tmp_path / "links.csv")
    assert len(links) == len(expected._report_links(0.05))
    assert (links["seed"][0][:2], links["target"][0][:2]) == ("LA", "LH")
    assert f"{len(links)} link" in capsys.readouterr().out


def test_components_are_tested_on_the_second_half(data, tmp_path, capsys):
    command = "granger-components --max-lag 0.06 --n-starts 2"
    assert run(command, data / "s0_raw.fif", out=tmp_path) == 0
    result = saved(tmp_path)
    assert result.params["held_out"] and result.params["n_samples"] <= 2000
    assert (np.abs(result.patterns[0]).argmax(axis=1) // 2).tolist() == [0, 1]
    assert len(read_table(tmp_path / "links.csv")) == 1
    assert run(f"{command} --n-permutations 0", data / "s0_raw.fif", out=tmp_path) == 0
    assert read_table(tmp_path / "links.csv").empty
    assert "Nothing was tested" in capsys.readouterr().err


def test_one_graph_of_several_recordings(data, tmp_path):
    command = "partial-correlation-graph --together --duration 2 --n-permutations 0"
    assert run(command, data, out=tmp_path) == 0
    assert saved(tmp_path).params["n_epochs"] == [40, 40]


def test_net_flow_and_extra_nodes(tmp_path):
    raw, _ = simulate_raw(0)
    muscle = 1e-5 * np.random.default_rng(0).standard_normal((1, raw.n_times))
    raw.add_channels([mne.io.RawArray(muscle, mne.create_info(["EMG left"], 50.0, "eeg"))])
    raw.save(file := tmp_path / "a_raw.fif")
    assert run("net_flow --spacing ico3 --fmin 4", file, out=tmp_path / "flow") == 0
    flow = saved(tmp_path / "flow")
    assert (flow.method, flow.params["fmin"], len(flow.ch_names)) == ("net_flow", 4, 32)
    assert nlgc(file, "--extra-nodes", "emg left", out=tmp_path / "nlgc") == 0
    assert saved(tmp_path / "nlgc").names[-1] == "EMG left"


def test_batch_on_two_workers_resumes_and_keeps_its_method(data, tmp_path, capsys):
    command = f"latent-coherence {TRIALS} --freqs 10"
    assert run(f"{command} --n-jobs 2", data, out=tmp_path) == 0
    assert read_table(tmp_path / "links.csv")["recording"].tolist() == ["s0_raw", "s1_raw"]
    expected = mlc.latent_coherence(trials(1), GROUPS, 10, rng=0)
    np.testing.assert_allclose(saved(tmp_path / "s1_raw").p_values, expected.p_values)
    assert run(command, data, out=tmp_path) == 0
    assert capsys.readouterr().out.count("skipped") == 2
    assert run(f"{command} --groups a=LA1 b=LH1", data, out=tmp_path) == 0
    assert "skipped" not in capsys.readouterr().out
    for out in (tmp_path, tmp_path / "s0_raw"):
        assert run("latent-mvar", data / "s0_raw.fif", out=out) == 1
        assert "holds the results of latent-coherence" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("ladyns", "Cut it with --events, or into pieces with --duration. Its events are: go (80)"),
        ("ladyns --events stop --tmax 1", "names stop, which the recording lacks"),
        ("ladyns --events go", "--tmin and --tmax"),
        ("ladyns --duration 1 --max-lag 100", "--max-lag is in seconds"),
        ("ladyns --duration 1 --groups a=LA1 b=LA1,LH1", "has LA1 twice"),
        ("ladyns --duration 1 --groups a=LA1 b=X1", "No good channel is left in b"),
        ("ladyns --duration 1 --groups absent.csv", "a table that exists"),
        ("ladyns --duration 1 --groups types", "Two groups are needed"),
        ("ladyns --duration 1 --groups bids", "no channels.tsv"),
        ("torus-graph --duration 1 --freq 40", "freq"),
        ("latent-mvar --sfreq 100", "above the recording's 50 Hz"),
        ("nlgc --order 30", "--order=30 is past the limit"),
        ("nlgc --extra-nodes EMG", "EMG"),
    ],
)
def test_a_mistake_for_all_stops_the_batch_at_once(data, tmp_path, capsys, command, message):
    assert run(command, data, out=tmp_path) == 1
    said = capsys.readouterr()
    assert message in said.err and len(said.err.splitlines()) == 1
    assert not said.out and not list(tmp_path.iterdir())


def test_events_of_a_stimulus_channel_skip_bad_spans(tmp_path, capsys):
    raw, pulses = contacts_raw(0), np.zeros((1, 4000))
    pulses[0, 50::50], pulses[0, 75::50] = 7, 9
    raw.add_channels([mne.io.RawArray(pulses, mne.create_info(["STI"], 50.0, "stim"))])
    raw.set_annotations(mne.Annotations([10.1], [0.1], ["BAD_cough"])).crop(0.5)
    raw.save(file := tmp_path / "a_raw.fif")
    assert run("torus-graph --events 7 --tmax 0.78 --freq 15", file, out=tmp_path / "out") == 0
    assert saved(tmp_path / "out").params["n_epochs"] == 78
    assert "less 1 that met a bad span" in capsys.readouterr().out


def test_groups_and_events_of_bids_tables(tmp_path, capsys):
    contacts_raw(0).set_annotations(None).save(file := tmp_path / "sub-1_task-a_ieeg.fif")
    rows = [f"{name}\tSEEG\t{own}" for name, own in zip(CONTACTS, "ppqq", strict=True)]
    (tmp_path / "sub-1_task-a_channels.tsv").write_text("\n".join(["name\ttype\tgroup", *rows]))
    for n_events in (60, 70):  # a changed table outdates the fit
        rows = [f"{second}\t0.8\tgo" for second in range(n_events)]
        table = "\n".join(["onset\tduration\ttrial_type", *rows, "75\tn/a\tstop"])
        (tmp_path / "sub-1_task-a_events.tsv").write_text(table)
        assert run("latent-coherence --events go --freqs 10", file, out=tmp_path / "out") == 0
        result = saved(tmp_path / "out")
        assert result.params["groups"] == {"p": CONTACTS[:2], "q": CONTACTS[2:]}
        assert result.params["n_epochs"] == n_events
    assert "from 0 to 0.78 s" in capsys.readouterr().out


def test_on_the_scalp_only_lagged_coupling_is_tested(tmp_path, capsys):
    raw = contacts_raw(0).set_channel_types(dict.fromkeys(CONTACTS, "eeg"))
    raw.rename_channels(dict(zip(CONTACTS, ["F3.", "F4.", "O1.", "O2."], strict=True)))
    raw.save(file := tmp_path / "a_raw.fif")
    command = "latent-coherence --duration 1 --freqs 10"
    assert run(command, file, out=tmp_path / "out") == 1
    assert "do not say their groups" in capsys.readouterr().err
    for option, test in {"": "lagged", "--test total": "total"}.items():
        assert run(f"{command} {option} --groups f=f3,f4 o=O1,O2", file, out=tmp_path / "out") == 0
        assert saved(tmp_path / "out").params["test"] == test


def test_electrodes_of_contacts():
    expected = {"LA1": "LA", "LA 10": "LA", "A'3": "A'", "POL LA01-Ref": "LA", "LA1-LA2": "LA"}
    expected |= {"LA1-2": "LA", "ECOG_RIGHT_0": "ECOG_RIGHT", "LA1-LB1": "", "EKG": "", "12": ""}
    assert {name: electrode_of(name) for name in expected} == expected


@pytest.mark.parametrize(
    "content",
    [
        "channel,group\nLA1,LA\nLA2,LA\nLH1,LH\nLH2,LH\n".encode("utf-8-sig"),
        "Groups\r\nRegion;Name\r\nLA;LA1\r\n;\r\nLA. ;LA2\r\nLH;LH1\r\nLH;LH2\r\n".encode("utf-16"),
        b'group,channels\nLA,"LA1, LA2"\nLH,"LH1, LH2"',
    ],
)
def test_table_of_groups_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "groups.csv").write_bytes(content)
    assert read_group_table(tmp_path / "groups.csv") == {k: tuple(v) for k, v in GROUPS.items()}


def test_default_options_are_recorded_as_in_the_first_release():
    arguments = parse_arguments(["nlgc", "a.edf", "--out", "x"])
    options = read_options(arguments, "nlgc", ["rng", *METHODS["nlgc"].options])
    assert describe_options(options) == json.loads(
        '{"forward": null, "noise_cov": null, "montage": null, "spacing": "ico4", "subjects_dir": '
        'null, "patches": "ico1", "picks": [], "bads": [], "alpha": 0.05, "split_half": true, '
        f'"rng": 0, "version": "{mlc.__version__}"}}'
    )


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mne_latentconn", "ladyns", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--groups" in done.stdout and "numpy" not in done.stderr
