"""Narrowing a reader to the spans or the epochs that are fit to be analysed.

This comes before the correction of channel delays, whose filter would smear a step.
"""

from collections.abc import Iterator

import numpy as np

from ..runtime.checks import check_flag
from ..runtime.messages import warn
from . import faults, overlap
from .breaks import breaks_in_epochs
from .drift import drifts, least_drift, measure_drift
from .reader import Reader

_BREAK, _REPEAT = 5, 6
_CAUSES = faults.CAUSES | {_BREAK: "break", _REPEAT: "overlap"}
_BATCH_VALUES = 16_000_000  # of epochs that are judged together: 128 MB
_NOTABLE = 0.1  # a loss that deserves a warning
_MOST = 1 / 3  # what takes more than this is no brief artefact, but the nature of the data
_CHEAP = 0.05  # of the data: worth giving up so that epochs stay whole
_TRIAL_TOLERANCE = 2.0  # a fault costs a whole trial, so it must be this much larger
_FAR_FROM_ZERO = 10.0  # standard deviations; a wavelet cut off by the edge lets an offset in
_WAY_OUT = "Repair or annotate the data, mark the channels at fault as bad, or pass clean=False."


def screen_raw(reader: Reader, clean: bool) -> None:
    """Cut the faults out of the reader's spans."""
    sfreq, spans, account = reader.info["sfreq"], reader.spans, reader.account
    kept = np.zeros(reader.window.stop, bool)
    samples = np.concatenate([np.arange(span.start, span.stop) for span in spans])
    kept[samples] = True
    bad = faults.runs(~kept[reader.window]) + reader.window.start
    account.leave_out("marked bad", bad / sfreq)
    if len(bad) or len(spans) > 1:
        account.say(
            f"Left out {np.diff(bad).sum() / sfreq:.3g} s marked as bad, and cut at bad spans and "
            f"breaks into {len(spans)} stretch(es)."
        )
    if not clean:
        return
    lengths = np.array([span.stop - span.start for span in spans])
    data, filled = np.empty((len(reader.names), len(samples))), 0
    for block, wanted in reader.survey():
        part = block[0, :, wanted]
        data[:, filled : filled + part.shape[1]] = part
        filled += part.shape[1]
    causes = np.zeros(len(kept), np.int8)
    causes[samples] = _affordable(faults.find_faults(data, lengths, sfreq))
    if not causes.any():
        return
    for code, cause in faults.CAUSES.items():
        account.leave_out(cause, faults.runs(causes == code) / sfreq)
    reader.spans = [
        slice(span.start + start, span.start + stop)
        for span in spans
        for start, stop in faults.runs(causes[span] == 0).tolist()
    ]
    _report_samples(reader, causes[samples])


def screen_stretches(reader: Reader, clean: bool) -> np.ndarray:
    """Choose among Epochs for a method that estimates over time.

    Returns the sound samples of the chosen ones, as (epochs, times).
    """
    window, marked = reader.window, _settle(reader)
    n_times = window.stop - window.start
    repeats = np.zeros(reader.n_epochs, int)
    if (starts := _starts(reader)) is not None:
        chosen, repeats = overlap.covering(starts, n_times)
        _thin(reader, chosen, "so that each sample counts once")
    causes = np.zeros((reader.n_epochs, n_times), np.int8)
    if clean:
        causes = _affordable(_survey(reader, window, 1.0)[0])
    causes[marked[reader.chosen, window]] = _BREAK
    causes[np.arange(n_times) < repeats[:, None]] = _REPEAT
    spoiled, sound = causes.any(axis=1), causes == 0
    if sound[spoiled].sum() <= _CHEAP * sound.sum():
        _drop(reader, causes)
        return sound[~spoiled]
    for code, cause in _CAUSES.items():
        reader.account.leave_out(f"{cause} (in part)", reader.chosen[(causes == code).any(axis=1)])
    _report_samples(reader, causes)
    return sound


def screen_trials(
    reader: Reader, clean: bool, *, spacing: float, used: slice | None = None
) -> np.ndarray:
    """Choose among Epochs for a method that compares trials, and settle whether they drift.

    Trials must start ``spacing`` samples apart, and only faults in the samples ``used`` count.
    Returns each channel's level where it lies far from zero, and elsewhere zero.
    """
    check_flag("clean", clean)
    used, marked = used or reader.window, _settle(reader)
    if (starts := _starts(reader)) is not None:
        purpose = f"which lie {spacing / reader.info['sfreq']:.2g} s or more apart"
        _thin(reader, overlap.spaced(starts, spacing), purpose)
    causes = np.zeros((reader.n_epochs, used.stop - used.start), np.int8)
    level = np.zeros(len(reader.names))
    if clean:
        causes, means, variances = _survey(reader, used, _TRIAL_TOLERANCE)
        # Slow signals vary between trials too, so only offsets larger than the rest are removed.
        least = max(1.0, least_drift(len(reader.inst.times), reader.info["sfreq"]))
        if drifts(means, variances, least):
            reader.detrend = True
            reader.account.say("Removed the offset and the drift of each epoch.")
        elif len(means):
            level = means.mean(axis=(0, 2))
            level *= level**2 > _FAR_FROM_ZERO**2 * variances.mean(axis=0)
    causes[marked[reader.chosen, used]] = _BREAK
    if causes.any(axis=1).mean() > _MOST:
        warn(
            f"{causes.any(axis=1).sum()} of {len(causes)} epochs have faults ({_tally(causes)}). "
            f"That is too many to leave out, and they can cause false links. {_WAY_OUT}"
        )
    else:
        _drop(reader, causes)
    return level


def _settle(reader: Reader) -> np.ndarray:
    """Apply any pending rejection, and mark the breaks in the epochs that are left."""
    reader.settle_rejection()
    return breaks_in_epochs(reader.inst)


def _starts(reader: Reader) -> np.ndarray | None:
    return overlap.epoch_starts(reader.inst.events[:, 0], reader.peek)


def _thin(reader: Reader, chosen: np.ndarray, purpose: str) -> None:
    if len(chosen) < reader.n_epochs:
        reader.account.leave_out("overlap", np.delete(reader.chosen, chosen))
        reader.account.say(
            f"The epochs overlap: kept {len(chosen)} of {reader.n_epochs}, {purpose}."
        )
        reader.choose(chosen)


def _survey(reader: Reader, used: slice, tolerance: float) -> tuple[np.ndarray, ...]:
    """Return the faults as (epochs, times), and the measures of drift of the sound epochs."""
    causes, measures, sfreq = [], [], reader.info["sfreq"]
    for batch in _batches(reader, used):
        parts = [block[..., part].real.swapaxes(0, 1) for block, part in batch]
        rows = np.empty((len(parts[0]), sum(part.shape[1] for part in parts), parts[0].shape[2]))
        np.concatenate(parts, axis=1, out=rows)  # in this order, so that reshaping copies nothing
        lengths = np.full(rows.shape[1], rows.shape[2])
        found = faults.find_faults(rows.reshape(len(rows), -1), lengths, sfreq, tolerance)
        causes.append(found.reshape(rows.shape[1:]))
        sound = np.split(~causes[-1].any(axis=1), np.cumsum([len(block) for block, _ in batch]))
        whole = (block.real[own] for (block, _), own in zip(batch, sound, strict=False))
        measures += [measure_drift([block], sfreq) for block in whole if len(block)]
    measures = [each for each in measures if len(each[0])] or [measure_drift([], sfreq)]
    return np.concatenate(causes), *map(np.concatenate, zip(*measures, strict=True))


def _batches(reader: Reader, used: slice) -> Iterator[list[tuple[np.ndarray, slice]]]:
    """Gather blocks of epochs into batches of about equal size, with their samples ``used``."""
    n_values = reader.n_epochs * len(reader.names) * len(reader.inst.times)
    size = reader.n_epochs / -(-n_values // _BATCH_VALUES)
    batch: list[tuple[np.ndarray, slice]] = []
    for block, wanted in reader.survey():
        # A block that is not finite outside the window comes without its surroundings.
        lost = reader.window.start - (wanted.start or 0)
        batch.append((block, slice(used.start - lost, used.stop - lost)))
        if sum(len(each) for each, _ in batch) >= size:
            yield batch
            batch = []
    if batch:
        yield batch


def _affordable(causes: np.ndarray) -> np.ndarray:
    """Take back the faults other than flat stretches if they are too many to be accidents."""
    flat = causes == faults.FLAT
    if flat.all():
        return np.zeros_like(causes)
    if (causes[~flat] > 0).mean() <= _MOST:
        return causes
    warn(
        f"{(causes > 0).mean():.0%} of the data have faults ({_tally(causes)}). That is too much "
        f"to leave out, and they can cause false links. {_WAY_OUT}"
    )
    return causes * flat


def _drop(reader: Reader, causes: np.ndarray) -> None:
    """Leave out the epochs that have a fault."""
    worst = np.where(causes > 0, causes, _REPEAT + 1).min(axis=1)
    spoiled = causes.any(axis=1)
    if not spoiled.any():
        return
    for code, cause in _CAUSES.items():
        reader.account.leave_out(cause, reader.chosen[worst == code])
    sentence = f"Left out {spoiled.sum()} of {len(causes)} epochs ({_tally(causes)})."
    _report(reader, sentence, spoiled.mean())
    reader.choose(np.flatnonzero(~spoiled))


def _report_samples(reader: Reader, causes: np.ndarray) -> None:
    seconds, share = (causes > 0).sum() / reader.info["sfreq"], (causes > 0).mean()
    sentence = f"Left out {seconds:.3g} s, or {100 * share:.2g}% of the data ({_tally(causes)})."
    _report(reader, sentence, ((causes > 0) & (causes != _REPEAT)).mean())


def _report(reader: Reader, sentence: str, share: float) -> None:
    reader.account.say(sentence)
    if share > _NOTABLE:
        warn(f'{sentence} See result.params["left_out"]. {_WAY_OUT}')


def _tally(causes: np.ndarray) -> str:
    """Count the faults of each cause."""
    apart = np.pad(np.atleast_2d(causes), [(0, 0), (0, 1)]).ravel()
    counts = {cause: len(faults.runs(apart == code)) for code, cause in _CAUSES.items()}
    return ", ".join(f"{cause}: {count}" for cause, count in counts.items() if count)
