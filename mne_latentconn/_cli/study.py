"""``mne-latentconn study``."""

from argparse import Namespace
from pathlib import Path

from .._batch.files.lists import split_names
from .._batch.folder import REPORT
from .._batch.wording import in_command_terms
from .._cohort.plan import METHODS, make_plan
from .._cohort.quality import FAILED
from .._cohort.run import TABLES, Running, run_study
from .._cohort.text import told_findings, verdict
from .._core.runtime.parallel import make_rng
from .console import say, say_warning
from .options import by_name, read_options


def run_study_command(arguments: Namespace, out: Path) -> bool:
    """Run the study, print its findings, and return whether no recording failed."""
    plan = make_plan(
        conditions=by_name("--conditions", arguments.conditions),
        conditions_from=arguments.conditions_from,
        select=by_name("--select", arguments.select),
        tmin=arguments.tmin,
        tmax=arguments.tmax,
        equalize=arguments.equalize,
        bands=by_name("--bands", arguments.bands),
        group=None if arguments.group.lower() == "none" else arguments.group,
        covariates=split_names(",".join(arguments.covariates or ())),
        methods=arguments.methods or METHODS,
        n_permutations=arguments.n_permutations,
    )
    running = Running(
        say=(lambda _: None) if arguments.quiet else say,
        warn=say_warning,
        respell=in_command_terms,
        n_jobs=arguments.n_jobs,
        scheduler=arguments.scheduler,
        overwrite=arguments.overwrite,
        report=arguments.report,
        traceback=arguments.traceback,
    )
    options = read_options(arguments, "nlgc", ["clean"])
    rng = make_rng(arguments.rng)
    study = run_study(
        arguments.recordings, arguments.participants, out, plan, options, rng, running
    )
    say(" ".join(verdict(study)))
    for contrast, band, sentences in told_findings(study):
        if sentences:
            say("\n  ".join([f"{contrast}, {band}:", *sentences]))
    written = [REPORT] * arguments.report + [f"{name}.csv" for name in TABLES]
    say(f"Wrote {', '.join(written)} to {out}")
    return not (study.recordings["status"] == FAILED).any()
