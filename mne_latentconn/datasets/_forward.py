"""Forward solutions on the template head."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import Transform, apply_trans, translation

from .._core.prepare.bipolar import CATHODE, place_pairs
from .._core.prepare.electrode_names import is_marked_as_pair
from .._core.prepare.geometry import refuse_csd
from .._core.prepare.positions import (
    PositionError,
    correct_electrodes,
    fit_sphere,
    has_position,
    lacks_head_position,
)
from .._core.runtime.bundled import template_surfaces
from .._core.runtime.checks import check_option
from .._core.runtime.messages import Verbose, entry_point, logger, name_some, warn
from .._core.runtime.transforms import head_to_mri
from ._grids import brain_grid, deep_grids
from ._template import TemplateHead, ensure_cached, template_head

_SPACINGS = ("ico2", "ico3", "ico4", "ico5", "oct5", "oct6")
_MOST_KEPT = 8  # forward solutions of about 7 MB each: a laboratory's few caps
_MIN_HEAD_POINTS = 20  # fewer do not pin the six parameters of a rigid fit
_MOST_IN_A_RING = 12  # electrodes of a headband, which can share their height
_STRAY_POINT_DISTANCE = 0.03  # m from the scalp, once the fiducials are aligned
_ON_SCALP_DISTANCE = 0.015  # m, for nine electrodes in ten
_HELMET_HEIGHT = 0.06  # m above the ears; Neuromag, CTF and KIT recordings have 0.06 to 0.07
_BRAIN_SHARE = 0.9  # of the head's radius, in MNE's four-shell sphere
_BRAIN_MARGIN = 0.001  # m between the outermost source and the first shell
_SKULL_MARGIN = 0.005  # m, as for MNE's grids; nearer, boundary elements are inaccurate
_CONDUCTIVITIES = (0.33, 1.0, 0.004, 0.33)  # S/m, MNE's: brain, fluid, skull and scalp


@entry_point
def template_forward(
    info: mne.Info,
    *,
    spacing: str = "ico4",
    sources: str = "surface",
    trans: mne.transforms.Transform | str | Path | None = None,
    verbose: Verbose = None,
) -> mne.Forward:
    """Compute a forward solution on the template head, for MEG, EEG or both.

    MEG uses a boundary-element model of the inner skull. EEG uses four concentric
    spheres that hold every source, with the electrodes moved along the radius onto the
    outermost.

    Parameters
    ----------
    info : mne.Info
        The sensors. MEG needs the head's position, ``info["dev_head_t"]``, and EEG a
        montage. A bad EEG channel may lack a position, and is then left out. Positions in
        other units, axes or frames are corrected where that is unambiguous, and bipolar
        channels such as ``"Fp1-F7"`` are modelled as pairs; see :ref:`sensor-positions`.
    spacing : str
        The source space: ``"ico2"``, ``"ico3"``, ``"ico4"`` or ``"ico5"`` (162, 642,
        2562 or 10,242 sources a hemisphere), ``"oct5"`` or ``"oct6"``.
    sources : "surface" | "volume" | "mixed"
        The cortex; a 10 mm grid through the whole brain, on which ``spacing`` has no
        bearing; or the cortex with 7 mm grids in the hippocampus, thalamus, basal
        ganglia, brainstem and cerebellum. See :ref:`volume`.
    trans : mne.transforms.Transform | path-like | None
        The transform between the head and the template's MRI coordinates. By default
        the template is fitted, without scaling, to the digitized head shape if there
        is one, and is otherwise placed by the fiducials. For EEG alone, if that leaves
        the electrodes off the scalp, as with an idealized spherical montage, the
        template is centred within the electrodes.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    forward : mne.Forward
        Free orientations, with the patch statistics that fixing them needs.

    See Also
    --------
    template_head : The anatomy, to draw on.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> import mne
    >>> cap = mne.channels.make_standard_montage("biosemi32")
    >>> info = mne.create_info(cap.ch_names, 100.0, "eeg").set_montage(cap)
    >>> mlc.datasets.template_forward(info, spacing="ico2")["nsource"]
    324
    """
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, such as raw.info; got {type(info).__name__}.")
    check_option("spacing", spacing, _SPACINGS)
    check_option("sources", sources, ("surface", "volume", "mixed"))
    head = template_head()
    sensors = _placed_sensors(info, own_frame=trans is not None)
    with mne.use_log_level("error"):
        if trans is None:
            trans, placement = _fit_head(sensors, head)
        else:
            trans, placement = head_to_mri(trans), "by the transform given"
        forward = _solve(sensors, trans, _source_space(head, spacing, sources))
    logger.info(
        f"Forward solution on the template head, placed {placement}: "
        f"{forward['nchan']} channels, {forward['nsource']} sources"
    )
    return forward


def solve_again(forward: mne.Forward, info: mne.Info, skull_scale: float) -> mne.Forward:
    """Return a template's ``forward`` for other sensors, and a skull that conducts differently."""
    trans, src = head_to_mri(forward["mri_head_t"]), forward["src"].copy()
    for space in src:  # a forward solution holds its sources in head coordinates
        mne.transform_surface_to(space, "mri", trans)
    return _solve(info, trans, src, skull_scale)


def kept_forward(info: mne.Info, spacing: str, sources: str = "surface") -> mne.Forward:
    """Return :func:`template_forward`, from the cache if it is for an EEG cap seen of late.

    It is always read from its file, so that the first call is rounded like the later ones.
    """
    if _has(info, "meg"):  # the head lies elsewhere in each recording
        return template_forward(info, spacing=spacing, sources=sources)
    info = _placed_sensors(info)  # so that its warnings do not depend on the cache
    channels = [[ch[key] for key in ("ch_name", "kind", "coil_type", "loc")] for ch in info["chs"]]
    code = Path(__file__).read_text("utf-8")  # a change of the conductor outdates the cache
    facts = [code, mne.__version__, spacing, sources, channels, info["bads"], info["dig"]]
    text = json.dumps(facts, default=lambda value: np.asarray(value).tolist())
    folder = template_head().subjects_dir / "forward"
    path = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}-fwd.fif"
    with suppress(OSError, ValueError):  # absent, or removed by another job
        return mne.read_forward_solution(path, verbose="error")
    forward = template_forward(info, spacing=spacing, sources=sources)
    with suppress(OSError):  # a cache that is full or cannot be written only costs time
        by_age = sorted(folder.glob("*-fwd.fif"), key=lambda each: each.stat().st_mtime)
        for old in by_age[: 1 - _MOST_KEPT]:
            old.unlink()
        return mne.read_forward_solution(ensure_cached(path, forward.save), verbose="error")
    return forward


def _placed_sensors(info: mne.Info, *, own_frame: bool = False) -> mne.Info:
    """Copy the MEG, reference and EEG channels, with their positions checked and corrected."""
    info = info.copy()
    picks = _place_eeg(info, own_frame)
    if _has(info, "meg"):
        _place_helmet(info, own_frame)
        meg = mne.pick_types(info, meg=True, ref_meg=True, exclude=())
        picks = np.union1d(picks, meg)
    if not len(picks):
        refuse_csd(info.get_channel_types())
        kinds = ", ".join(sorted(set(info.get_channel_types())))
        raise ValueError(
            f"A forward solution needs MEG or scalp EEG channels; info has {kinds}. Use a method "
            "that works on channels, such as latent_mvar or ladyns."
        )
    return mne.pick_info(info, picks.astype(int), verbose="error")


def _place_helmet(info: mne.Info, own_frame: bool) -> None:
    """Put a typical head position in place of the identity, which stands for an unmeasured one."""
    if info["dev_head_t"] is None:
        raise ValueError(
            "info has no head position (info['dev_head_t'] is None), as in an empty room. Use a "
            "recording of a person, or copy dev_head_t from one of the same session."
        )
    if lacks_head_position(info) and not own_frame:
        warn(
            "The MEG has no head position (dev_head_t is the identity), as when it is read without "
            "its marker or HPI files. A typical position is assumed, so sources may be centimetres "
            "off. Read the recording with those files, or copy dev_head_t from one of the same "
            "session. If the sensors are in head coordinates already, pass trans to "
            "template_forward."
        )
        info["dev_head_t"] = Transform("meg", "head", translation(z=_HELMET_HEIGHT))


def _place_eeg(info: mne.Info, own_frame: bool) -> np.ndarray:
    """Settle the electrodes in place, and return the rows of those that have a position."""
    eeg = mne.pick_types(info, eeg=True, exclude=())
    names = [info.ch_names[row] for row in eeg]
    try:
        correct_electrodes(info, names, own_frame=own_frame)
    except PositionError as error:
        raise ValueError(
            f"{error} Call set_montage with the name of the cap, or with a montage that has the "
            "nasion and both ears."
        ) from None
    if pairs := place_pairs(info, names):
        logger.info(f"Modelling {len(pairs)} bipolar channels as pairs of electrodes.")
    unplaced = [row for row in eeg if not has_position(info["chs"][row])]
    needed = [info.ch_names[row] for row in unplaced if info.ch_names[row] not in info["bads"]]
    if lost := [name for name in needed if name in pairs]:
        raise ValueError(
            f"info does not say where both electrodes of the bipolar channels {name_some(lost)} "
            'lie. Name each as "anode-cathode" and keep the electrodes, as set_bipolar_reference '
            "does with drop_refs=False, or mark these channels as bad."
        )
    if needed:
        raise ValueError(
            f"info has no position for {len(needed)} EEG channels ({name_some(needed)}). Call "
            "set_montage on the recording, or mark these channels as bad."
        )
    rows = np.setdiff1d(eeg, unplaced)
    if len(rows) > _MOST_IN_A_RING and not np.ptp([info["chs"][row]["loc"][2] for row in rows]):
        raise ValueError(
            "The EEG positions all have one height, as in a flat layout. Call set_montage with "
            "positions in three dimensions, or with the name of the cap."
        )
    return rows


def _has(info: mne.Info, kind: str) -> bool:
    return len(mne.pick_types(info, ref_meg=False, exclude=(), **{kind: True})) > 0


def _fit_head(info: mne.Info, head: TemplateHead) -> tuple[Transform, str]:
    """Find the transform from head to MRI coordinates, and say how it was found."""
    trans, placement = _fit_head_shape(info, head), "by the digitized head shape"
    if trans is None:
        # Head coordinates are defined by the fiducials, so this aligns them.
        trans, placement = head_to_mri(head.trans), "by the fiducials"
    if _has(info, "meg") or len(info["chs"]) < 4:
        return trans, placement

    from scipy.spatial import KDTree

    electrodes = apply_trans(trans, np.array([ch["loc"][:3] for ch in info["chs"]]))
    scalp = _scalp(head)
    if np.quantile(KDTree(scalp).query(electrodes)[0], 0.9) < _ON_SCALP_DISTANCE:
        return trans, placement
    matrix = trans["trans"].copy()
    matrix[:3, 3] += _cranium_centre(head) - fit_sphere(electrodes)[0]
    return Transform("head", "mri", matrix), "within the electrodes"


def _fit_head_shape(info: mne.Info, head: TemplateHead) -> Transform | None:
    kinds = [point["kind"] for point in info["dig"] or ()]
    if (
        kinds.count(FIFF.FIFFV_POINT_CARDINAL) < 3
        or kinds.count(FIFF.FIFFV_POINT_EXTRA) < _MIN_HEAD_POINTS
    ):
        return None
    fit = mne.coreg.Coregistration(info, head.subject, head.subjects_dir)
    fit.fit_fiducials()
    near = fit.compute_dig_mri_distances() < _STRAY_POINT_DISTANCE
    if near.mean() < 0.5:
        return None
    fit.omit_head_shape_points(_STRAY_POINT_DISTANCE)
    return fit.fit_icp(nasion_weight=2.0).trans


def _scalp(head: TemplateHead) -> np.ndarray:
    """Return the scalp's vertices, in MRI coordinates."""
    (surface,) = mne.read_bem_surfaces(_bem_file(head, "head"))
    return np.asarray(surface["rr"], float)


def _cranium_centre(head: TemplateHead) -> np.ndarray:
    """Fit a sphere to the scalp above the ears and nose, in MRI coordinates."""
    scalp = _scalp(head)
    to_head = np.linalg.inv(head_to_mri(head.trans)["trans"])
    return fit_sphere(scalp[apply_trans(to_head, scalp)[:, 2] > 0])[0]


def _reach(centre: np.ndarray) -> float:
    """Return the distance to the farthest point of the cortex."""
    return float(np.linalg.norm(np.vstack(template_surfaces()[0]) - centre, axis=1).max())


def _bem_file(head: TemplateHead, name: str) -> Path:
    return head.subjects_dir / head.subject / "bem" / f"{head.subject}-{name}.fif"


def _source_space(head: TemplateHead, spacing: str, sources: str) -> mne.SourceSpaces:
    if sources == "surface":
        return _cortex(head, spacing)
    from scipy.spatial import KDTree

    centre, skull = _cranium_centre(head), _inner_skull(head)["surfs"][0]

    def allowed(points: np.ndarray) -> np.ndarray:
        in_sphere = np.linalg.norm(points - centre, axis=1) < _reach(centre)
        near = KDTree(skull["rr"]).query(points)[1]
        depth = np.sum((skull["rr"][near] - points) * skull["nn"][near], axis=1)
        return in_sphere & (depth > _SKULL_MARGIN)

    if sources == "volume":
        return brain_grid(head.subject, allowed)
    return _cortex(head, spacing) + deep_grids(head.subject, allowed)


def _cortex(head: TemplateHead, spacing: str) -> mne.SourceSpaces:
    def write(path: Path) -> None:
        mne.setup_source_space(
            head.subject, spacing, subjects_dir=head.subjects_dir, add_dist="patch"
        ).save(path)

    path = ensure_cached(_bem_file(head, f"{spacing}-src"), write)
    return mne.read_source_spaces(path)


def _inner_skull(head: TemplateHead) -> mne.bem.ConductorModel:
    def write(path: Path) -> None:
        model = mne.make_bem_model(head.subject, 3, (0.3,), head.subjects_dir)
        mne.write_bem_solution(path, mne.make_bem_solution(model))

    return mne.read_bem_solution(ensure_cached(_bem_file(head, "1280-bem-sol"), write))


def _solve(
    info: mne.Info, trans: Transform, src: mne.SourceSpaces, skull_scale: float = 1.0
) -> mne.Forward:
    if not _has(info, "meg"):
        return _solve_in_sphere(info, trans, src, skull_scale)
    meg = _solve_in_skull(info, trans, src)
    if not _has(info, "eeg"):
        return meg
    # MNE takes one conductor a call, so the sphere's MEG rows are replaced.
    forward = _solve_in_sphere(info, trans, src, skull_scale)
    rows = [forward["sol"]["row_names"].index(n) for n in meg["sol"]["row_names"]]
    forward["sol"]["data"][rows] = meg["sol"]["data"]
    forward["_orig_sol"][rows] = meg["sol"]["data"]
    return forward


def _solve_in_skull(info: mne.Info, trans: Transform, src: mne.SourceSpaces) -> mne.Forward:
    skull, ignore_ref = _inner_skull(template_head()), not info.compensation_grade
    try:
        return mne.make_forward_solution(info, trans, src, skull, eeg=False, ignore_ref=ignore_ref)
    except RuntimeError as error:
        if "inside the" not in str(error):
            raise
        raise ValueError(
            "Some MEG sensors lie inside the template's skull: the head is much "
            "smaller than an adult's, or info['dev_head_t'] or trans is wrong. Correct "
            "those, or compute a forward solution on the person's own anatomy."
        ) from error


def _solve_in_sphere(
    info: mne.Info, trans: Transform, src: mne.SourceSpaces, skull_scale: float
) -> mne.Forward:
    centre = _cranium_centre(template_head())
    on_surface = [
        np.linalg.norm(s["rr"] - centre, axis=1).max() for s in src if s["type"] == "surf"
    ]
    radius = (max(on_surface, default=_reach(centre)) + _BRAIN_MARGIN) / _BRAIN_SHARE
    to_head = np.linalg.inv(trans["trans"])
    centre = apply_trans(to_head, centre)

    projected = info.copy()
    for k in mne.pick_types(info, eeg=True, exclude=()):
        channel = projected["chs"][k]
        ends = channel["loc"][:6].reshape(2, 3) - centre
        channel["loc"][:6] = (
            centre + radius * ends / np.linalg.norm(ends, axis=1)[:, None]
        ).ravel()
        if not is_marked_as_pair(channel):
            channel["loc"][CATHODE] = 0  # no reference electrode: the analysis applies its own
    # MNE 1.13 tests sources in MRI coordinates against a sphere in head coordinates, and so
    # drops a fifth of them. It is therefore given sources that are in head coordinates already.
    moved = src.copy()
    for space in moved:
        space["rr"] = apply_trans(to_head, space["rr"])
        space["nn"] = apply_trans(to_head, space["nn"], move=False)
    sigmas = np.multiply(_CONDUCTIVITIES, (1, 1, skull_scale, 1))
    forward = mne.make_forward_solution(
        projected,
        Transform("head", "mri"),
        moved,
        mne.make_sphere_model(centre, radius, sigmas=sigmas),
        ignore_ref=not info.compensation_grade,
        on_inside="ignore",
    )
    for holder in (forward, forward["info"]):
        holder["mri_head_t"]["trans"] = to_head.copy()
    recorded = {channel["ch_name"]: channel["loc"] for channel in info["chs"]}
    for channel in forward["info"]["chs"]:
        channel["loc"] = recorded[channel["ch_name"]].copy()
    return forward
