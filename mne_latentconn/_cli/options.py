"""The settings that decide a recording's result."""

from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path

from .._core.types import Params
from .arguments import NLGC_OPTIONS
from .lists import split_names
from .montage import builtin_name, read_montage
from .paths import absolute

ICO_PATCHES = ("ico1", "ico2")


@dataclass(frozen=True)
class Options:
    """How to analyse. Paths are absolute, so that they mean the same to every worker."""

    forward: Path | None = None
    noise_cov: Path | None = None
    montage: str | None = None
    spacing: str = "ico4"
    subjects_dir: Path | None = None
    patches: str = "ico1"
    picks: tuple[str, ...] = ()
    bads: tuple[str, ...] = ()
    alpha: float = 0.05
    model: Params = field(default_factory=dict)  # given to nlgc as they are


def read_options(arguments: Namespace) -> Options:
    """Collect the options, and stop at once for a mistake that would fail every recording."""
    given = {name: getattr(arguments, name) for name in NLGC_OPTIONS}
    for low, high in (("tmin", "tmax"), ("fmin", "fmax")):
        if None not in (given[low], given[high]) and given[low] >= given[high]:
            raise ValueError(f"--{low} {given[low]:g} must be below --{high} {given[high]:g}.")
    montage = arguments.montage
    if montage is not None:
        if arguments.forward is not None:
            raise ValueError("--forward already holds the positions, so leave out --montage.")
        read_montage(montage)
        montage = builtin_name(montage) or str(absolute(montage))
    if arguments.patches not in ICO_PATCHES and arguments.subjects_dir is None:
        raise ValueError(
            f"--patches must be ico1, ico2, or a parcellation such as aparc together with "
            f"--subjects-dir; got {arguments.patches!r}."
        )
    model = {name: value for name, value in given.items() if value not in (None, "auto")}
    if arguments.channel_delays == "none":
        model["channel_delays"] = None
    return Options(
        forward=_existing("--forward", arguments.forward),
        noise_cov=_existing("--noise-cov", arguments.noise_cov),
        montage=montage,
        spacing=arguments.spacing,
        subjects_dir=_existing("--subjects-dir", arguments.subjects_dir),
        patches=arguments.patches,
        picks=split_names(arguments.picks or ""),
        bads=split_names(arguments.bads or ""),
        alpha=arguments.alpha,
        model=model,
    )


def _existing(option: str, name: str | None) -> Path | None:
    if name is not None and not absolute(name).exists():
        raise FileNotFoundError(f"{option} {name} does not exist. Check its name.")
    return None if name is None else absolute(name)
