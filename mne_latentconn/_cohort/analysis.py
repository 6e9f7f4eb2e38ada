"""The public function."""

from collections.abc import Mapping, Sequence
from os import fspath
from pathlib import Path
from typing import TYPE_CHECKING

import mne

from .._batch.files.paths import absolute
from .._batch.options import Options, checked
from .._batch.wording import in_python_terms
from .._core.runtime.checks import check_alpha, check_flag, check_option
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.runtime.parallel import Rng, make_rng
from .._core.types import FileName, Params
from .plan import METHODS, Bands, Conditions, Labels, make_plan, words
from .result import Study
from .roster import Participants, Recordings
from .run import Running, run_study

if TYPE_CHECKING:
    from distributed import Client


@entry_point
def study(
    recordings: Recordings,
    out: FileName,
    *,
    conditions: Conditions = None,
    bands: Bands = None,
    group: str | None = "auto",
    covariates: Sequence[str] | str = (),
    participants: Participants = None,
    select: Mapping[str, Labels] | None = None,
    conditions_from: str = "auto",
    tmin: float | None = None,
    tmax: float | None = None,
    equalize: bool = True,
    methods: Mapping[str, Params] | Sequence[str] | str = METHODS,
    forward: FileName | None = None,
    noise_cov: FileName | None = None,
    montage: FileName | None = None,
    spacing: str = "ico4",
    patches: str = "ico1",
    subjects_dir: FileName | None = None,
    picks: Sequence[str] | str = (),
    bads: Sequence[str] | str = (),
    clean: bool = True,
    channel_delays: str | None = "auto",
    alpha: float = 0.05,
    n_permutations: int = 5000,
    report: bool = True,
    overwrite: bool = False,
    on_error: str = "list",
    n_jobs: int | None = None,
    scheduler: "str | Client | None" = None,
    rng: Rng = 0,
    verbose: Verbose = None,
) -> Study:
    """Take the MEG or EEG of many subjects to contrasts between conditions and groups.

    Every subject, condition and band is analysed by :func:`net_flow` and :func:`nlgc`. The flows
    between patches, and the numbers of links between lobes and hemispheres, are then compared
    across subjects, with one correction over all tests. A call that is repeated goes on where it
    stopped. See :ref:`study`.

    Parameters
    ----------
    recordings : path-like | list of path-like | pandas.DataFrame
        A BIDS folder; a table, or its file, with the columns ``file`` and ``subject``; or a pattern
        such as ``"data/S{subject}R{run}.edf"``, whose fields become columns. The columns
        ``forward``, ``noise_cov``, ``montage`` and ``bads`` apply to their row's recording.
    out : path-like
        The folder for the fits, the tables and ``report.html``.
    conditions : dict | list of str | None
        From each condition's name to its labels, such as ``{"move": ["T1", "T2"], "rest": "T0"}``,
        or a list of labels that are one condition each. Later conditions are subtracted from
        earlier ones. None takes each value of the column ``condition``, or else ``task``.
    bands : dict | list of str | None
        From each band's name to its edges in Hz, such as ``{"beta": (13, 25)}``; or names out of
        delta (1 to 4), theta (4 to 8), alpha (8 to 13), beta (13 to 30), gamma (30 to 45) and
        broadband, which is the default.
    group : str | None
        The column that gives each subject's group. ``"auto"`` takes ``group`` if there is one.
    covariates : list of str
        Columns of numbers or categories, for which every contrast is adjusted.
    participants : path-like | pandas.DataFrame | None
        More columns, with a row for each subject. By default the BIDS ``participants.tsv``.
    select : dict | None
        The values of columns to keep, such as ``{"run": [3, 7]}``.
    conditions_from : str
        What the labels are: ``"events"`` for annotations, trigger codes and kinds of epoch, or a
        column such as ``"run"``. ``"auto"`` takes the column ``condition`` or ``task`` if it has
        all the labels, and else events.
    tmin, tmax : float | None
        The seconds to take, counted from each event; or without events, within each recording.
        With ``tmax`` the events make trials, which lose their evoked response. Without it, each
        annotation lasts for its duration.
    equalize : bool
        Whether to cut each subject's conditions to the length of the shortest, since more data
        show more links.
    methods : list of str | dict
        ``"net_flow"``, ``"nlgc"`` or both. A dict gives each its further arguments, as in
        ``{"nlgc": {"order": 4}}``.
    forward, noise_cov : path-like | None
        Files for all recordings whose row names none. By default the head is the template, and the
        noise is white.
    montage : str | path-like | None
        EEG positions for the template. By default the recording's own, or the 10-05 system.
    spacing : str
        The template's source space, as in :func:`~.datasets.template_forward`.
    patches : str
        ``"ico1"``, ``"ico2"``, or an atlas such as ``"aparc"``; see :ref:`places`.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder.
    picks, bads : list of str
        Channel types or names to use, by default all MEG and EEG; and names to leave out.
    clean : bool
        Whether to leave out flat stretches, steps and gross artefacts. See :ref:`cleaning`.
    channel_delays : "auto" | None
        ``"auto"`` estimates the :ref:`delays between channels <channel-delays>` once for each
        subject, and corrects all conditions alike.
    alpha : float
        The chance of even one false finding in the whole study.
    n_permutations : int
        The number of permutations of each contrast; where fewer flips of sign exist, all are used.
    report : bool
        Whether to write the report.
    overwrite : bool
        Whether to repeat finished fits, and to replace other results in ``out``.
    on_error : "list" | "raise"
        Whether a recording or a subject that fails is listed while the rest go on, or stops all.
    n_jobs : int | None
        The number of subjects to fit at once.
    scheduler : str | distributed.Client | None
        A Dask cluster to fit them on, by its address or a client.
    rng : int | numpy.random.Generator | None
        The source of the permutations. It is fixed by default, so that a repeated call agrees.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    study : Study
        The findings, contrasts, group networks and tables.

    Examples
    --------
    >>> import tempfile
    >>> import mne_latentconn as mlc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table, truth = mlc.simulation.simulate_cohort(folder, n_subjects=1, duration=20, rng=0)
    ...     study = mlc.study(
    ...         table, f"{folder}/out", methods="net_flow", report=False, verbose="error"
    ...     )
    >>> study.conditions, study.groups
    (['task', 'rest'], ['young', 'old'])
    """
    check_alpha(alpha)
    for name, flag in (("clean", clean), ("report", report), ("overwrite", overwrite)):
        check_flag(name, flag)
    check_option("channel_delays", channel_delays, ("auto", None))
    check_option("on_error", on_error, ("list", "raise"))
    for name, value in (("forward", forward), ("noise_cov", noise_cov), ("montage", montage)):
        if isinstance(value, mne.Forward | mne.Covariance | mne.channels.DigMontage):
            raise TypeError(f"{name} must name a file, which every worker can read. Save it first.")
    model: Params = {} if clean else {"clean": False}
    options = Options(
        forward=None if forward is None else Path(forward),
        noise_cov=None if noise_cov is None else Path(noise_cov),
        montage=None if montage is None else fspath(montage),
        spacing=spacing,
        subjects_dir=None if subjects_dir is None else Path(subjects_dir),
        patches=patches,
        picks=words("picks", picks, may_be_empty=True),
        bads=words("bads", bads, may_be_empty=True),
        alpha=alpha,
        model=model if channel_delays else model | {"channel_delays": None},
    )
    level = logger.getEffectiveLevel()

    def say(message: str) -> None:
        with mne.use_log_level(level):  # the fits run at a level that hides their own log
            logger.info(message)

    running = Running(
        say=say,
        warn=warn,
        respell=in_python_terms,
        n_jobs=n_jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        report=report,
        traceback=on_error == "raise",
    )
    try:
        plan = make_plan(
            conditions=conditions,
            conditions_from=conditions_from,
            select=select,
            tmin=tmin,
            tmax=tmax,
            equalize=equalize,
            bands=bands,
            group=group,
            covariates=covariates,
            methods=methods,
            n_permutations=n_permutations,
        )
        return run_study(
            recordings, participants, absolute(out), plan, checked(options), make_rng(rng), running
        )
    except (ValueError, OSError, RuntimeError, ImportError) as error:
        error.args = tuple(in_python_terms(x) if isinstance(x, str) else x for x in error.args)
        raise
