"""The settings that decide a recording's result."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from .._core.runtime.atlases import VOLUME_SUFFIXES, fetch_atlas, find_atlas
from .._core.types import FileName, Params
from .catalog import METHODS
from .files.bids import find_sidecar
from .files.montage import builtin_name, read_montage
from .files.paths import Recording, absolute

ICO_PATCHES = ("ico1", "ico2")


@dataclass(frozen=True)
class Options:
    """How to analyse. Paths are absolute, so that they mean the same to every worker."""

    analysis: str = "nlgc"  # a key of the catalog
    forward: Path | None = None
    noise_cov: Path | None = None
    montage: str | None = None
    spacing: str = "ico4"
    subjects_dir: Path | None = None
    patches: str = "ico1"
    picks: tuple[str, ...] = ()
    bads: tuple[str, ...] = ()
    alpha: float = 0.05
    model: Params = field(default_factory=dict)  # given to the function as they are
    extra_nodes: tuple[str, ...] = ()
    groups: dict[str, tuple[str, ...]] | str | None = None  # or the rule that makes them
    events: tuple[str, ...] = ()
    duration: float | None = None  # of epochs that are cut end to end
    resample: float | None = None
    channel_table: Path | None = None  # the recording's BIDS sidecars, where they bear on the fit
    event_table: Path | None = None

    def of(self, recording: Recording) -> "Options":
        """Return these options, with those that a list sets for this recording."""
        own = recording.options
        options = replace(replace(self, **own), bads=self.bads + own.get("bads", ()))
        method = METHODS[self.analysis]
        if isinstance(self.groups, str) or (self.groups is None and method.nodes == "groups"):
            options = replace(options, channel_table=find_sidecar(recording.path, "channels"))
        if self.events or (method.needs_epochs and not self.duration):
            options = replace(options, event_table=find_sidecar(recording.path, "events"))
        return options


def checked(options: Options) -> Options:
    """Make the paths absolute, and stop at once for a mistake that would fail every recording."""
    for low, high in (("tmin", "tmax"), ("fmin", "fmax")):
        check_order(low, options.model.get(low), high, options.model.get(high))
    montage = options.montage
    if montage is not None:
        if options.forward is not None:
            raise ValueError("--forward already holds the positions, so leave out --montage.")
        read_montage(montage)
        montage = builtin_name(montage) or str(absolute(montage))
    return replace(
        options,
        forward=_existing("--forward", options.forward),
        noise_cov=_existing("--noise-cov", options.noise_cov),
        montage=montage,
        patches=_checked_patches(options),
        subjects_dir=_existing("--subjects-dir", options.subjects_dir),
    )


def _checked_patches(options: Options) -> str:
    name = options.patches
    if name.endswith(VOLUME_SUFFIXES) and absolute(name).is_file():
        return str(absolute(name))
    if name in ICO_PATCHES or options.subjects_dir or options.forward:
        return name
    # The template's atlas is fetched here, and not by every worker at once.
    if not (find_atlas(name, None, None) or fetch_atlas(name, "--patches")):
        raise ValueError(
            "--patches must be ico1, ico2, aparc, aseg.mgz, the file of a labelled volume, or "
            f"another parcellation together with --subjects-dir; got {name!r}."
        )
    return name


def check_order(low_name: str, low: float | None, high_name: str, high: float | None) -> None:
    """Require that of two limits, if both are given, the first is the lower."""
    if low is not None and high is not None and low >= high:
        raise ValueError(f"--{low_name} {low:g} must be below --{high_name} {high:g}.")


def _existing(option: str, name: FileName | None) -> Path | None:
    if name is not None and not absolute(name).exists():
        raise FileNotFoundError(f"{option} {name} does not exist. Check its name.")
    return None if name is None else absolute(name)
