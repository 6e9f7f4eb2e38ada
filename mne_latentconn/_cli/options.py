"""From parsed arguments to the options of an analysis."""

from argparse import Namespace
from collections.abc import Iterable

from .._batch.files.lists import split_names
from .._batch.options import Options, checked


def read_options(arguments: Namespace, analysis: str, model_options: Iterable[str]) -> Options:
    """Collect the options. Those in ``model_options`` go to the method, if they were given."""
    given = {name: getattr(arguments, name) for name in model_options}
    model = {name: value for name, value in given.items() if value not in (None, "auto")}
    if arguments.channel_delays == "none":
        model["channel_delays"] = None
    options = Options(
        analysis=analysis,
        forward=arguments.forward,
        noise_cov=arguments.noise_cov,
        montage=arguments.montage,
        spacing=arguments.spacing,
        subjects_dir=arguments.subjects_dir,
        patches=arguments.patches,
        picks=split_names(arguments.picks or ""),
        bads=split_names(arguments.bads or ""),
        alpha=arguments.alpha,
        model=model,
    )
    return checked(options)
