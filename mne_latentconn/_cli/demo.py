"""``mne-latentconn demo``: a simulated network, found again."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd

import mne_latentconn

from .._batch import folder as results
from .._batch.job import recording_report
from .._batch.remarks import collected_warnings
from .._batch.wording import count
from .._core.results.base import ConnectivityResult
from .._nlgc.simulation.cortical import simulate_cortical_network
from .console import say, say_warning

SOURCE = "the demo"
_ALPHA = 0.05  # the default of --alpha
_N_NEIGHBOURS = 6  # the patches that touch one, on an icosahedral grid


def run_demo(folder: Path, *, sensors: str, rng: int, n_jobs: int | None, chatty: bool) -> None:
    """Simulate, analyse, print the comparison and write the results."""
    say(f"Simulating 2 minutes of {sensors.upper()} on the template head.")
    with mne.use_log_level("warning"), collected_warnings():
        epochs, truth = simulate_cortical_network(sensors=sensors, spacing="ico3", rng=rng)
        result = mne_latentconn.nlgc(
            epochs,
            truth.forward,
            truth.noise_cov,
            patches=truth.patches,
            split_half=True,
            n_jobs=n_jobs,
            rng=rng,
            verbose="info" if chatty else "warning",
        )
        options = {"alpha": _ALPHA, "sensors": sensors, "rng": rng}
        record = results.RunRecord(source=SOURCE, options=options, notes=[])
        results.save_fit(folder, result, record)
        results.save_links(folder, result, record)
        table, summary = compare_with_truth(result, truth.links)
        say(f"\n{table.to_string(index=False)}\n\n{summary}")
        for message in result.warnings:
            say_warning(message)

        report = recording_report("mne-latentconn demo", result, [], _ALPHA)
        html = table.to_html(index=False, border=0, justify="left", classes="table table-sm")
        report.add_html(f"<p>{summary}</p>{html}", title="Found against planted", tags="truth")
        results.save_report(report, folder / results.REPORT)


def compare_with_truth(result: ConnectivityResult, planted: np.ndarray) -> tuple[pd.DataFrame, str]:
    """List planted and found links. One that is a patch off, at either end, is called nearby."""
    found = result.significant(_ALPHA)
    positions = np.asarray(result.nodes.positions)
    distances = np.linalg.norm(positions[:, np.newaxis] - positions, axis=2)
    near = (distances <= np.sort(distances, axis=1)[:, [_N_NEIGHBOURS]]).astype(int)
    classes = {
        "planted, found": planted & found,
        "planted, found nearby": planted & ~found & (near @ (found & ~planted) @ near.T > 0),
        "planted, missed": planted,
        "found beside a planted link": found & (near.T @ planted @ near > 0),
        "found, but false": found,
    }
    rows, listed, totals = [], np.zeros_like(found), []
    for outcome, cells in classes.items():
        totals.append(int((cells & ~listed).sum()))
        for seed, target in np.argwhere(cells & ~listed):
            strength = f"{result.data[seed, target]:.3f}" if found[seed, target] else "-"
            rows.append([result.names[seed], result.names[target], strength, outcome])
        listed |= cells
    exact, nearby, _, _, false = totals
    summary = (
        f"Found {exact + nearby} of {count(int(planted.sum()), 'planted link')}"
        f"{f' ({nearby} in a neighbouring patch)' if nearby else ''}, and "
        f"{count(false, 'false link')} among {len(found) * (len(found) - 1)} possible."
    )
    return pd.DataFrame(rows, columns=["seed", "target", "strength", "outcome"]), summary
