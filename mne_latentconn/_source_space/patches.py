"""Patches of cortex or of a grid, each reduced to the leading eigenmodes of its lead field."""

from dataclasses import dataclass, field

import mne
import numpy as np

from .._core.numerics.rank import leading_signs
from .._core.prepare.channels import channel_indices, pick_info
from .._core.records.nodes import Nodes
from .._core.records.places import HARDLY_SEEN, node_places
from .._core.records.summary import Summarised
from .._core.runtime.checks import is_auto
from .._core.runtime.messages import Verbose, entry_point, name_some
from .._core.types import FileName, PatchLayout, Table
from .gain import fix_orientation, modelled_channels, whiten_gain
from .numerics.dipoles import visibility
from .parcels import cut_cortex

_AUTO_EIGENMODES = 10  # generous, since they are only for inspection


@dataclass(frozen=True, eq=False, repr=False)
class Patches(Summarised):
    """Patches of cortex or of a grid, from :func:`make_patches`. Methods take it as ``patches``.

    Attributes
    ----------
    labels : list of mne.Label
        The patches. The ``vertices`` of a grid's are its points; see :ref:`volume`.
    eigenmodes : ndarray, shape (n_patches, n_channels, n_eigenmodes)
        The field of each mode, in the units of the gain: the leading singular vectors, scaled by
        their singular values. Modes beyond a patch's number of sources are zero.
    explained_variance : ndarray, shape (n_patches,)
        The share of each patch's whitened lead field that its modes hold.
    ch_names : list of str
        The channels of ``eigenmodes``.
    visibility : ndarray, shape (n_patches,)
        The whitened field of each patch's median source, relative to that of a well-seen source.
    """

    labels: list[mne.Label]
    eigenmodes: np.ndarray
    explained_variance: np.ndarray
    ch_names: list[str]
    visibility: np.ndarray = field(default_factory=lambda: np.empty(0))
    _nodes: Nodes | None = None

    @property
    def names(self) -> list[str]:
        """The names of the patches."""
        return [label.name for label in self.labels]

    @property
    def hardly_seen(self) -> list[str]:
        """The patches whose visibility is under a quarter."""
        return [self.names[index] for index in np.flatnonzero(self.visibility < HARDLY_SEEN)]

    def to_data_frame(self) -> Table:
        """Return a table of where the patches are, and how well the sensors see them.

        Returns
        -------
        table : pandas.DataFrame
            A row for each patch, with its ``name``, ``lobe``, ``explained_variance`` and
            ``visibility``, and the columns of :ref:`places`.
        """
        import pandas as pd

        assert self._nodes is not None and self._nodes.cortex is not None
        table = pd.DataFrame({"name": self.names, "lobe": self._nodes.lobes})
        return table.assign(
            **node_places(self._nodes),
            mni_basis=self._nodes.cortex.mni_basis,
            explained_variance=self.explained_variance,
            visibility=self.visibility,
        )

    def __len__(self) -> int:
        return len(self.labels)

    def _summary(self) -> dict[str, str]:
        facts = {"Patches": str(len(self)), "Eigenmodes": str(self.eigenmodes.shape[2])}
        facts["Median explained variance"] = f"{np.median(self.explained_variance):.0%}"
        return facts | ({"Hardly seen": name_some(faint, 6)} if (faint := self.hardly_seen) else {})


@dataclass(frozen=True)
class Eigenmodes:
    """The leading singular vectors of each patch's gain. Missing modes are zero."""

    fields: np.ndarray  # (patches, sensors, modes), scaled by the singular values
    weights: list[np.ndarray]  # each (sources, modes), orthonormal
    explained_variance: np.ndarray  # (patches,)


def reduce_gain(gain: np.ndarray, columns: list[np.ndarray], n_modes: int) -> Eigenmodes:
    """Reduce each patch's ``columns`` of the gain to ``n_modes`` eigenmodes."""
    fields = np.zeros((len(columns), len(gain), n_modes))
    weights, explained = [], np.zeros(len(columns))
    for index, sources in enumerate(columns):
        _, strengths, rows = np.linalg.svd(gain[:, sources], full_matrices=False)
        leading = np.zeros((len(sources), n_modes))
        leading[:, : len(rows)] = rows[:n_modes].T
        leading *= leading_signs(leading)
        fields[index] = gain[:, sources] @ leading
        weights.append(leading)
        if strengths.any():
            explained[index] = (strengths[:n_modes] ** 2).sum() / (strengths**2).sum()
    return Eigenmodes(fields, weights, explained)


@entry_point
def make_patches(
    forward: mne.Forward,
    patches: PatchLayout = "ico1",
    *,
    n_eigenmodes: int | str = "auto",
    noise_cov: mne.Covariance | None = None,
    on_small: str = "raise",
    subjects_dir: FileName | None = None,
    parc: str = "aparc",
    verbose: Verbose = None,
) -> Patches:
    """Cut the sources into patches, and reduce each one's lead field to its eigenmodes.

    Parameters
    ----------
    forward : mne.Forward
        A forward solution on a surface, volume, discrete or mixed source space.
    patches : "ico1" | "ico2" | str | path-like | mne.SourceSpaces | list of mne.Label
        ``"ico1"`` gives 84 patches and ``"ico2"`` 324: the geodesic Voronoi cells around the
        icosahedral vertices of the fsaverage template. Those are carried to the forward's own
        cortex by matching its centre, axes and extent, so that patches correspond across subjects
        and no FreeSurfer file is needed. A grid is cut into as many cells; see :ref:`volume`. An
        atlas, such as ``"aparc"``, ``"aseg.mgz"`` or the path of a labelled volume, gives its
        regions; the template's is fetched if it is not at hand (:ref:`places`). A coarser source
        space of the same subject gives the cells around its sources. Labels are taken as they
        are, in their order.
    n_eigenmodes : int | "auto"
        The number of modes of each patch. ``"auto"`` takes up to 10.
    noise_cov : mne.Covariance | None
        Weighs the channels. By default the noise is white, at MNE's usual level for each type.
        EEG is taken at the average reference.
    on_small : "raise" | "skip"
        What to do with patches that have no source, or fewer than ``n_eigenmodes``.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder; by default MNE's ``SUBJECTS_DIR``. Where it holds the
        parcellation, a patch is named for its main region (``superiortemporal-07-lh``), and
        otherwise for its approximate lobe (``temporal-07-lh``).
    parc : str
        The parcellation that gives the names.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    patches : Patches
        The labels, eigenmodes, explained variance and visibility.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_cortical_network(
    ...     spacing="ico3", links=1, n_active=3, rng=0
    ... )
    >>> len(mlc.make_patches(truth.forward, "ico1"))
    84
    """
    n_modes = _AUTO_EIGENMODES if is_auto(n_eigenmodes) else int(n_eigenmodes)
    forward = fix_orientation(forward)
    parcels = cut_cortex(
        forward,
        patches,
        n_eigenmodes=n_eigenmodes,
        on_small=on_small,
        subjects_dir=subjects_dir,
        parc=parc,
    )
    info = _forward_info(forward)
    names = modelled_channels(info, forward, noise_cov)
    whitened = whiten_gain(pick_info(info, names), forward, noise_cov)
    modes = reduce_gain(whitened.gain, parcels.columns, n_modes)
    gain = forward["sol"]["data"][channel_indices(forward["sol"]["row_names"], names)]
    pairs = zip(parcels.columns, modes.weights, strict=True)
    fields = np.array([gain[:, sources] @ weights for sources, weights in pairs])
    by_source, nodes = visibility(whitened.gain, forward["source_rr"]), parcels.nodes
    seen = np.array([np.median(by_source[sources]) for sources in parcels.columns])
    return Patches(nodes.labels or [], fields, modes.explained_variance, names, seen, nodes)


def _forward_info(forward: mne.Forward) -> mne.Info:
    """Complete the partial ``info`` that a forward solution carries."""
    partial = forward["info"]
    info = mne.create_info(partial["ch_names"], 1.0, partial.get_channel_types())
    for channel, model in zip(info["chs"], partial["chs"], strict=True):
        channel["coil_type"] = model["coil_type"]
    info["bads"] = [name for name in partial["bads"] if name in info["ch_names"]]
    return info
