"""Channels as further nodes of NLGC, with their sources planted in real EEG."""

from collections import Counter

import mne
import numpy as np

from .. import scenarios
from ..external import recording
from .harness import Table, in_two_processes

SEEDS, N_UNRELATED = range(100, 112), 4
NAMES = ["stimulus", "muscle", *(f"unrelated {k}" for k in range(N_UNRELATED))]


def _count(seed):
    """A stimulus drives two sources with different delays, and a third source drives a muscle."""
    rng, host = np.random.default_rng(seed), scenarios.real(2 + seed % 12, 3)
    data = host.epochs.get_data()[0]
    own = scenarios.foreign_sources(3 + len(NAMES), data.shape[1], rng)
    sources, channels = own[:3], own[3:]
    for source, lag in zip(sources, rng.choice(np.arange(2, 9), 2, replace=False), strict=False):
        source[:] = 0.7 * source + 0.7 * rng.choice([-1, 1]) * np.roll(channels[0], lag)
    channels[1] += 0.5 * np.roll(sources[2], rng.choice([3, 4]))
    ends, fields = scenarios.distant_sources(3, data, rng)
    case = host.with_data((data + fields @ sources)[np.newaxis])
    near = case.near[ends]
    without = case.nlgc().coupled()
    added = mne.EpochsArray(channels[np.newaxis], mne.create_info(NAMES, case.epochs.info["sfreq"]))
    case.epochs.add_channels([added], force_update_info=True)
    result = case.nlgc(extra_nodes=NAMES)
    arrows, coupled, n = result.significant(), result.coupled(), len(case.patches)
    allowed = np.array([near[0] | near[1], near[2]])
    return Counter(
        driven=np.sum(near[:2] @ arrows[n, :n]),
        drives=int(near[2] @ arrows[:n, n + 1]),
        wrong_way=np.sum(arrows[:n, n] & allowed[0]) + np.sum(arrows[n + 1, :n] & allowed[1]),
        elsewhere=np.sum(coupled[n : n + 2, :n] & ~allowed),
        unrelated=coupled[n + 2 :].any(axis=1).sum(),
        without=int(near[0] @ without @ near[1]),
        followers=int(near[0] @ coupled[:n, :n] @ near[1]),
    )


def bench_planted():
    recording("eeg_motor")
    total, n = sum(in_two_processes(_count, SEEDS), Counter()), len(SEEDS)
    return Table(
        "NLGC with extra nodes, in real EEG",
        ["", "Measured"],
        [
            ["Arrows found from a stimulus to its two followers", f"{total['driven']} of {2 * n}"],
            ["Arrows found from a source to a muscle", f"{total['drives']} of {n}"],
            ["Arrows of those channels that point the wrong way", total["wrong_way"]],
            ["Links of those channels with other patches", total["elsewhere"]],
            ["Unrelated channels with any link", f"{total['unrelated']} of {N_UNRELATED * n}"],
            ["The followers seem linked, without extra nodes", f"{total['without']} of {n}"],
            ["The followers seem linked, with them", f"{total['followers']} of {n}"],
        ],
        f"""Three sources are added through a wrong head to two minutes of EEG from each of {n}
        people (seeds from {SEEDS[0]}), each with 5 % of the power. All signals are real EEG from
        another laboratory. The stimulus explains half of each follower, 12 to 50 ms later, and the
        third source a fifth of the muscle. An end may lie in one of the six nearest patches.""",
    )
