"""Are NLGC's arrows true in a crowded cortex and in real EEG? Beside two usual pipelines."""

import tempfile
from collections import Counter
from functools import partial
from itertools import permutations

import numpy as np

from .. import scenarios
from ..external import recording
from . import baselines
from .harness import Table, in_two_processes, run_command, timed, yardstick

PIPELINES = {
    "NLGC": lambda case: case.nlgc().significant(),
    "LCMV": partial(baselines.tested_time_reversed_granger, inverse="LCMV"),
    "Minimum norm": partial(baselines.tested_time_reversed_granger, inverse="MNE"),
}
NULL_SEEDS, CROWDED_SEEDS, PLANTED_SEEDS = range(100, 110), range(100, 106), range(100, 113)
PEOPLE, RUNS = range(1, 14), (3, 7)  # both runs are of one task
N_DISTURBED = 7  # people whose first run is also trimmed and reversed


def _draw(make):
    """Return a case's truth and neighbours, and the arrows of each pipeline."""
    case = make()
    return scenarios.Answer(case.truth, case.near), [draw(case) for draw in PIPELINES.values()]


def _each_pipeline(makers):
    """Return the answers, and the arrows shaped (pipeline, case, seed, target)."""
    answers, drawn = zip(*in_two_processes(_draw, makers), strict=True)
    return answers, np.swapaxes(drawn, 0, 1)


def _summed(counts):
    return sum(map(Counter, counts), Counter())


def _scores(makers):
    answers, drawn = _each_pipeline(makers)
    return [_summed(map(scenarios.arrows, answers, each)) for each in drawn]


def _share(part, whole):
    return f"{part / whole:.0%} ({part} of {whole})" if whole else "no arrows"


def _shares(name, totals, part, *whole):
    return [name, *(_share(total[part], sum(total[key] for key in whole)) for total in totals)]


def _table(title, rows, note):
    return Table(f"NLGC: {title}", ["", *PIPELINES], rows, note)


def _seeds(seeds):
    return f"seeds {seeds[0]} to {seeds[-1]}"


def _person(seed):
    return PEOPLE[seed % len(PEOPLE)]


def bench_null():
    recording("eeg_motor")
    nulls = {
        "Crowded EEG with skew": lambda seed: partial(scenarios.crowded, seed, links=0, skew=True),
        "Real EEG, unlinked": lambda seed: partial(scenarios.real, _person(seed), 3, unlink=seed),
    }
    rows = []
    for name, maker in nulls.items():
        counts = _each_pipeline([maker(seed) for seed in NULL_SEEDS])[1].sum(axis=(2, 3))
        rows.append([f"{name}: arrows", *counts.sum(axis=1)])
        rows.append([f"{name}: recordings with any", *(counts > 0).sum(axis=1)])
    return _table(
        "arrows where there is no link",
        rows,
        f"""{len(NULL_SEEDS)} recordings of each kind ({_seeds(NULL_SEEDS)}). The real ones are of
        different people, and each of their independent components is moved to another time.""",
    )


def bench_crowded():
    kinds = {"EEG": {}, "EEG with skew": {"skew": True}, "MEG": {"sensors": "meg"}}
    scores = {
        name: _scores([partial(scenarios.crowded, seed, **options) for seed in CROWDED_SEEDS])
        for name, options in kinds.items()
    }
    pooled = [_summed(each) for each in zip(*scores.values(), strict=True)]
    drawn = "right", "wrong_way", "unrelated"
    return _table(
        "a crowded cortex, seen through a wrong head",
        [
            *(_shares(f"Found, {name}", each, "found", "true") for name, each in scores.items()),
            _shares("Arrows that point the wrong way", pooled, "wrong_way", *drawn),
            _shares("Arrows unrelated to any link", pooled, "unrelated", *drawn),
        ],
        f"""``simulate_crowded_cortex``, {_seeds(CROWDED_SEEDS)}. Either end of an arrow may lie in
        one of the six nearest patches, and the ends of a chain count as linked.""",
    )


def bench_planted():
    recording("eeg_motor")
    scores = _scores([partial(scenarios.planted, seed, _person(seed), 3) for seed in PLANTED_SEEDS])

    def wrong_for_right(score):
        wrong, right = score["wrong_way"], score["right"]
        return f"{wrong / right:.2f} ({wrong} for {right})" if right else f"{wrong} for none"

    return _table(
        "links planted in real EEG",
        [
            _shares("Found", scores, "found", "true"),
            ["Wrong-way arrows for each right one", *map(wrong_for_right, scores)],
            ["Other arrows a recording", *(s["unrelated"] / len(PLANTED_SEEDS) for s in scores)],
        ],
        f"""Three links are added through a wrong head to a run of each of {len(PLANTED_SEEDS)}
        people ({_seeds(PLANTED_SEEDS)}). Each source is real EEG with 5 % of the run's power, and a
        seed explains 40 % of its target. Either end may lie in one of the six nearest patches, so
        many arrows find some links by chance. Other arrows include the run's own links.""",
    )


def _as_recorded(person, run, times=slice(None)):
    case = scenarios.real(person, run, align=False)
    return case.with_data(case.epochs.get_data()[..., times].copy())


def _repeats(drawn, near):
    """Score one pipeline on the four blocks of cases that bench_repeats makes."""
    ends = np.cumsum([len(PEOPLE), len(PEOPLE), N_DISTURBED])
    first, second, trimmed, backwards = np.split(drawn, ends)

    def between(pairs):
        both_ways = [runs for a, b in pairs for runs in permutations([first[a], second[b]])]
        return _summed(scenarios.repeats(*runs, near) for runs in both_ways)

    people = range(len(PEOPLE))
    own, other = between(zip(people, people, strict=True)), between(permutations(people, 2))
    whole = first[:N_DISTURBED]
    one_way = whole & ~whole.mT
    return {
        "Arrows a run": np.sum([first, second]) / (2 * len(PEOPLE)),
        "In the person's other run: the same": _share(own["same"], own["arrows"]),
        "In the person's other run: reversed": _share(own["reversed"], own["arrows"]),
        "In another person's run: the same": f"{other['same'] / max(other['arrows'], 1):.0%}",
        "In another person's run: reversed": f"{other['reversed'] / max(other['arrows'], 1):.0%}",
        "Kept when the first second is trimmed": _share(np.sum(whole & trimmed), whole.sum()),
        "One-way arrows that stand in reversed time": _share(
            np.sum(one_way & backwards), one_way.sum()
        ),
    }


def bench_repeats():
    recording("eeg_motor")
    makers = [partial(_as_recorded, person, run) for run in RUNS for person in PEOPLE]
    for times in (slice(160, None), slice(None, None, -1)):
        makers += [partial(_as_recorded, person, RUNS[0], times) for person in PEOPLE[:N_DISTURBED]]
    answers, drawn = _each_pipeline(makers)
    columns = [_repeats(each, answers[0].near) for each in drawn]
    return _table(
        "how well the arrows of real EEG repeat",
        [[name, *(column[name] for column in columns)] for name in columns[0]],
        f"""Runs {RUNS[0]} and {RUNS[1]} of {len(PEOPLE)} people, with the amplifier's skew left in.
        Between runs, one end of an arrow may move to one of its six nearest patches, and a match
        that is as good both ways counts for neither. Another person's run gives the level of chance
        and of what all heads share. The last two rows need the very same patches, in the first run
        of {N_DISTURBED} people. An artefact can repeat too: this is no measure of truth. These
        people also served to design NLGC's rules for real EEG, so other people may do worse.""",
    )


def bench_speed():
    cases = [_as_recorded(person, RUNS[0]) for person in PEOPLE[:4]]
    times = [[timed(draw, case)[1] for case in cases] for draw in PIPELINES.values()]
    warm = np.array(times)[:, 1:]
    seconds = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as folder:
            path = recording("eeg_motor/S001R03.edf")
            seconds.append(run_command("nlgc", path, "--out", folder)[1])
    return _table(
        "yardsticks for two minutes of real 64-channel EEG",
        [
            [f"The call, median of {warm.shape[1]} people", *np.median(warm, axis=1)],
            ["The call, slowest", *warm.max(axis=1)],
            ["``mne-latentconn nlgc S001R03.edf``", seconds[-1] / yardstick(), "", ""],
        ],
        f"""CPU time on one thread, one at a time, after a first run that fills the caches; a
        yardstick was {yardstick():.2f} s. The calls include correcting the skew. The command runs
        from the start of Python to the written report.""",
    )
