"""Checking that sensors lie in head coordinates and metres, and putting them there."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from scipy import linalg

from ..runtime.bundled import template_trans
from ..runtime.messages import warn
from ..runtime.transforms import MRI_FRAMES, head_to_mri
from .electrode_names import (
    STANDARD_MONTAGE,
    Channel,
    Positions,
    cap_positions,
    electrode_key,
    find_pairs,
)

_HEAD_RADIUS = 0.095  # m, MNE's default, for positions on a unit sphere
_HEAD_RADII = (0.04, 0.2)  # m; wider than any head, and yet only one of m, cm and mm can fit
_UNITS = {1.0: "metres", 1e-2: "centimetres", 1e-3: "millimetres"}
# Degrees, the median over electrodes: a tilted cap stays below, and swapped axes give 60 or more.
_MAX_ANGLE_FROM_STANDARD = 35
_MAX_ANGLE_AFTER_FIT = 12  # degrees; real heads give under 7, and shuffled names over 40
_MAX_ANGLE_BY_SHAPE = 7  # degrees, for numbers, which many a cap could bear
_MAX_WIDTH = 1.08  # of a head over its length: people have 0.7 to 1
_MAX_TILT = 65  # degrees between a whole cap's axis and the z axis
_FEWEST_FOR_AXES = 8  # fewer may all lie on one side, and their centre is then not the head's
# The length of the mean direction from the centre. MNE's real caps have 0.06 to 0.38, and their
# halves 0.46 or more. Below the first, a cap is too near a sphere to have a top.
_SHOWS_TOP, _SHOWS_AXES, _SHOWS_CENTRE = 0.2, 0.42, 0.65
_MAX_OFFSET = 0.02  # m between a cap's centre and its model's, before the origin counts as moved
# Other caps whose numbers say where an electrode belongs.
_NUMBERED_CAPS = (
    *(f"GSN-HydroCel-{size}" for size in ("32", "65_1.0", "129", "257")),
    *(f"biosemi{size}" for size in (128, 160, 256)),
)
_FIDUCIALS = (FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_RPA)
_FIDUCIAL_AXES = np.array([[-1, 0, 0], [0, 1, 0], [1, 0, 0]])


class PositionError(ValueError):
    """Positions that cannot be brought to head coordinates."""


@dataclass(frozen=True)
class CapFit:
    """The electrodes that a known cap names, beside their places in it."""

    cap: Positions  # all of it, by electrode_key
    given: np.ndarray
    expected: np.ndarray

    @property
    def rotation(self) -> np.ndarray:
        """The turn, perhaps with a mirroring, that takes given rows closest to expected ones."""
        return linalg.orthogonal_procrustes(_centred(self.given), _centred(self.expected))[0]

    @property
    def scale(self) -> float:
        """The size of the cap, in the units of the given positions."""
        return float(linalg.norm(_centred(self.given)) / linalg.norm(_centred(self.expected)))

    def angle(self, rotation: np.ndarray | None = None) -> float:
        """Return the median angle between electrodes and their places, in degrees."""
        given = self.given if rotation is None else self.given @ rotation
        cosines = (_unit(_centred(given)) * _unit(_centred(self.expected))).sum(axis=1)
        return float(np.degrees(np.arccos(np.median(cosines).clip(-1, 1))))

    def place_of(self, key: str) -> np.ndarray:
        """Return where another electrode of the cap would lie among the given ones."""
        offset = (self.cap[key] - self.expected.mean(axis=0)) @ self.rotation.T
        return self.given.mean(axis=0) + self.scale * offset


def has_position(channel: Channel, part: slice = slice(3)) -> bool:
    """Tell whether a channel says where its sensor is, or with ``slice(3, 6)`` its reference."""
    position = channel["loc"][part]
    return bool(np.isfinite(position).all() and position.any())


def named_positions(channels: list[Channel]) -> Positions:
    """Map the key of each placed electrode to its position. A pair lies at its anode."""
    pairs = find_pairs(channels)
    positions: Positions = {}
    for channel in filter(has_position, channels):
        name = channel["ch_name"]
        ends = pairs.get(name)
        key = ends[0] if ends else electrode_key(name).partition("-")[0]
        positions.setdefault(key, channel["loc"][:3].copy())
    return positions


def fit_cap(positions: Positions) -> CapFit | None:
    """Find the cap of these electrodes: by name the 10-05 system, and others by shape too."""
    best = None
    for montage in (STANDARD_MONTAGE, *_NUMBERED_CAPS):
        cap = {electrode_key(name): at for name, at in cap_positions(montage).items()}
        shared = [key for key in positions if key in cap]
        if len(shared) < max(_FEWEST_FOR_AXES, len(positions) / 2):
            continue
        fit = CapFit(cap, *(np.array([each[key] for key in shared]) for each in (positions, cap)))
        misfit = fit.angle(fit.rotation)
        # BioSemi's banks A to H spell some names of the 10-05 system, but none that ends in z.
        if montage == STANDARD_MONTAGE and (
            misfit < _MAX_ANGLE_AFTER_FIT or any(key.endswith(("z", "p1")) for key in shared)
        ):
            return fit
        if misfit < (best.angle(best.rotation) if best else _MAX_ANGLE_BY_SHAPE):
            best = fit
    return best


def frame_of(info: mne.Info, channels: list[Channel]) -> int:
    """Return the frame of these electrodes.

    Given a montage without fiducials, MNE moves nothing and labels the channels as in head
    coordinates. Only the digitized points then keep the true frame.
    """
    frames = [channel["coord_frame"] for channel in channels]
    located = {_as_saved(channel["loc"][:3]) for channel in channels}
    frames += [p["coord_frame"] for p in info["dig"] or () if _as_saved(p["r"]) in located]
    return int(next((f for f in frames if f != FIFF.FIFFV_COORD_HEAD), FIFF.FIFFV_COORD_HEAD))


def correct_electrodes(info: mne.Info, names: list[str], *, own_frame: bool = False) -> None:
    """Bring these EEG channels to head coordinates and metres in place, or raise PositionError.

    ``own_frame`` says that the user's transform relates their frame to the anatomy.
    """
    wanted = set(names)
    channels = [ch for ch in info["chs"] if ch["ch_name"] in wanted and has_position(ch)]
    if not channels:
        return
    frame = FIFF.FIFFV_COORD_HEAD if own_frame else frame_of(info, channels)
    points = np.array([channel["loc"][:3] for channel in channels])
    positions = named_positions(channels)
    fiducials = None if own_frame else _fiducials(info, frame)
    matrix, faults = _to_head(points, fit_cap(positions), frame, fiducials)
    if own_frame and not np.allclose(matrix, np.diag([*[matrix[0, 0]] * 3, 1])):
        raise PositionError(
            f"The EEG positions {' and '.join(faults)}, so trans cannot be meant for them. Leave "
            "trans out, or make x point right, y to the nose and z up."
        )
    for channel in channels:
        for part in (slice(3), slice(3, 6)):
            if has_position(channel, part):
                channel["loc"][part] = apply_trans(matrix, channel["loc"][part])
        channel["coord_frame"] = FIFF.FIFFV_COORD_HEAD
    if not np.array_equal(matrix, np.eye(4)):
        forget_digitization(info)
    if faults:
        warn(
            f"The EEG positions {' and '.join(faults)}. A copy was brought to head coordinates in "
            "metres: x to the right, y to the nose and z up."
        )


def forget_digitization(info: mne.Info) -> None:
    """Drop the digitized points that belong with former EEG positions. MEG keeps its own."""
    has_meg = any(channel["kind"] == FIFF.FIFFV_MEG_CH for channel in info["chs"])
    if info["dig"]:
        info["dig"][:] = [p for p in info["dig"] if has_meg and p["kind"] != FIFF.FIFFV_POINT_EEG]


def is_digitized_in_head(info: mne.Info) -> bool:
    """Tell whether the digitized points can stand beside electrodes in head coordinates."""
    if any(point["coord_frame"] != FIFF.FIFFV_COORD_HEAD for point in info["dig"] or ()):
        return False
    fiducials = _fiducials(info, FIFF.FIFFV_COORD_HEAD)
    return fiducials is None or (
        _lie_on_their_axes(fiducials) and to_metres(np.abs(fiducials).max()) == 1
    )


def _to_head(
    points: np.ndarray, fit: CapFit | None, frame: int, fiducials: np.ndarray | None
) -> tuple[np.ndarray, list[str]]:
    """Return the 4 x 4 matrix that corrects the positions, and what was wrong with them."""
    centre, radius = fit_sphere(points)
    is_whole = _is_whole_cap(points, centre)
    if fit is not None and fit.scale:
        size = fit.scale * _HEAD_RADIUS
    else:
        size = radius if is_whole else float(np.median(linalg.norm(points, axis=1)))
    scale, faults = to_metres(size), []
    if scale != 1:
        faults.append(f"are in {_UNITS.get(scale, 'a unit of their own')}")
    points, matrix = scale * points, np.eye(4)
    is_placed = frame == FIFF.FIFFV_COORD_HEAD
    if fiducials is not None and not (is_placed and _lie_on_their_axes(fiducials)):
        if not is_placed or fit is None:  # names weigh more than fiducials that contradict a label
            matrix, is_placed = _by_fiducials(fiducials * scale), True
    elif frame in MRI_FRAMES:
        matrix, is_placed = np.linalg.inv(head_to_mri(template_trans())["trans"]), True
    points = apply_trans(matrix, points)
    if is_whole:
        centre, radius = fit_sphere(points)
        is_placed = is_placed and linalg.norm(centre) < radius
    if fit is not None:
        fit = CapFit(fit.cap, apply_trans(matrix, scale * fit.given), fit.expected)
        if not is_placed or fit.angle() > _MAX_ANGLE_FROM_STANDARD:
            matrix = _by_names(fit) @ matrix
            faults.append("have other axes or another origin than their names show")
    elif not is_placed:
        raise PositionError(
            "The EEG positions are in an unknown coordinate frame, and neither fiducials nor the "
            "electrodes' names show which way the head faces."
        )
    elif is_whole and not _is_upright(points - centre):
        raise PositionError(
            "The EEG positions are those of a head that is turned: x must point right, y to the "
            "nose and z up."
        )
    return matrix @ np.diag([scale, scale, scale, 1]), faults


def _by_names(fit: CapFit) -> np.ndarray:
    """Turn and shift electrodes to where their names belong."""
    rotation = fit.rotation
    if not fit.scale or fit.angle(rotation) > _MAX_ANGLE_AFTER_FIT:
        raise PositionError(
            "The EEG positions are far from where their names belong, whichever way they are "
            "turned: they may be listed in another order than the channels."
        )
    swap = np.round(rotation)  # a mere swap of axes keeps the tilt of the person's own cap
    if np.array_equal(swap @ swap.T, np.eye(3)) and fit.angle(swap) < _MAX_ANGLE_AFTER_FIT:
        rotation = swap
    shift = fit.expected.mean(axis=0) - fit.given.mean(axis=0) @ rotation
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([rotation.T, shift * (linalg.norm(shift) > _MAX_OFFSET)])
    return matrix


def _fiducials(info: mne.Info, frame: int) -> np.ndarray | None:
    """Return the left ear, the nasion and the right ear, if all are known in this frame."""
    found = {
        point["ident"]: point["r"]
        for point in info["dig"] or ()
        if point["kind"] == FIFF.FIFFV_POINT_CARDINAL and point["coord_frame"] == frame
    }
    if not found.keys() >= set(_FIDUCIALS):
        return None
    fiducials = np.array([found[ident] for ident in _FIDUCIALS], float)
    spans_a_plane = np.isfinite(fiducials).all() and np.cross(*np.diff(fiducials, axis=0)).any()
    # Where a montage has none, MNE makes them up: on the axes, and all equally far out.
    are_made_up = np.allclose(fiducials, fiducials[2, 0] * _FIDUCIAL_AXES, atol=1e-7)
    return fiducials if spans_a_plane and not are_made_up else None


def _lie_on_their_axes(fiducials: np.ndarray) -> bool:
    cosines = (_unit(fiducials) * _FIDUCIAL_AXES).sum(axis=1)
    return bool(cosines.min() > np.cos(np.radians(_MAX_ANGLE_FROM_STANDARD)))


def _by_fiducials(fiducials: np.ndarray) -> np.ndarray:
    lpa, nasion, rpa = fiducials
    return mne.transforms.get_ras_to_neuromag_trans(nasion, lpa, rpa)


def _is_whole_cap(points: np.ndarray, centre: np.ndarray) -> bool:
    """Tell whether the electrodes reach far enough around the head to show its centre."""
    if len(points) < 2 * _FEWEST_FOR_AXES:
        return False
    distances = linalg.norm(points - centre, axis=1)
    is_round = distances.std() < 0.15 * distances.mean()  # heads give under 0.1
    reach = linalg.norm(_unit(points - centre).mean(axis=0))
    return bool(is_round and reach < _SHOWS_CENTRE)


def _is_upright(points: np.ndarray) -> bool:
    """Tell whether a cap about its centre may be on top of a head that is longer than wide."""
    mean = _unit(points).mean(axis=0)
    if linalg.norm(mean) > _SHOWS_AXES:
        return True
    is_on_top = linalg.norm(mean) < _SHOWS_TOP or _unit(mean)[2] > np.cos(np.radians(_MAX_TILT))
    across, along = np.linalg.lstsq(np.hstack([points**2, points]), np.ones(len(points)))[0][:2]
    return bool(is_on_top and along < _MAX_WIDTH**2 * across)


def to_metres(head_radius: float) -> float:
    """Return the factor that makes a head of this radius one of a plausible size in metres."""
    fitting = [unit for unit in _UNITS if _HEAD_RADII[0] < head_radius * unit < _HEAD_RADII[1]]
    return fitting[0] if fitting else _HEAD_RADIUS / head_radius


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the centre and the radius of the sphere that passes closest to the points."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.asarray(np.linalg.lstsq(design, (points**2).sum(axis=1))[0][:3], float)
    return centre, float(np.median(linalg.norm(points - centre, axis=1)))


def are_misplaced(positions: Positions) -> bool:
    """Tell whether electrodes lie far from where their names belong, as with swapped axes."""
    fit = fit_cap(positions)
    return fit is not None and fit.angle() > _MAX_ANGLE_FROM_STANDARD


def lacks_head_position(info: mne.Info) -> bool:
    """Tell whether MEG has no measured head position. Readers write the identity in its place.

    Optically pumped sensors are worn, so their own frame may well be the head's.
    """
    if info["dev_head_t"] is None:
        return True
    worn = {value for name, value in FIFF.items() if "OPM" in name}
    is_worn = any(channel["coil_type"] in worn for channel in info["chs"])
    return not is_worn and np.allclose(info["dev_head_t"]["trans"], np.eye(4), atol=1e-6)


def _as_saved(point: np.ndarray) -> bytes:
    return np.asarray(point, np.float32).tobytes()


def _centred(points: np.ndarray) -> np.ndarray:
    return points - points.mean(axis=0)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-12)
