"""What every result has."""

from dataclasses import dataclass
from typing import Any

import mne

from ... import viz
from ..records.estimates import Estimates
from ..records.record import Record
from ..runtime.files import place_for_new_file
from ..types import Figure, FileName, TitledFigures


class Saved(Record):
    """A result that has a file of its own."""

    def save(self, fname: FileName, overwrite: bool = False) -> None:
        """Save the whole result, to be read with :func:`read_connectivity`.

        Parameters
        ----------
        fname : path-like
            The HDF5 file, usually ending in ``.h5``. A failed save leaves an old file whole.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        from ..records.file import write_record

        write_record(self, place_for_new_file("fname", fname, overwrite))


@dataclass(kw_only=True, eq=False, repr=False)
class ConnectivityResult(Estimates, Saved):
    """Links between nodes, with their p-values. Every method returns a subclass.

    Axes begin (seed, target): ``get_data()[a, b]`` is the influence of ``a`` on ``b``.
    Undirected results are symmetric or Hermitian. Results come from the methods and from
    :func:`read_connectivity`; their constructors are no part of the public interface.

    Attributes
    ----------
    method : str
        The name of the method.
    params : dict
        The arguments of the call, with the value chosen for each one left at ``"auto"``.
    p_values : ndarray | None
        Uncorrected, and shaped like :meth:`get_data`. They are 1 where nothing was tested, and
        None without inference. Use :meth:`significant` to find links.
    converged : bool
        Whether the fit met its tolerance.
    n_iter : int
        The number of iterations; 0 for a closed form.
    history : ndarray, shape (n_steps,)
        :attr:`loss` in the method's own sign: a log-likelihood rises.
    ch_names : list of str
        The channels used.
    warnings : list of str
        The warnings of the call, also those that ``verbose`` hid.
    """

    def plot(self, **kwargs: Any) -> Figure:
        """Draw the matrix of links.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_matrix`, such as ``axes`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return viz.plot_matrix(self, **kwargs)

    def plot_circle(self, **kwargs: Any) -> Figure:
        """Draw the links as arrows across a circle of nodes.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_circle`, such as ``axes`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return viz.plot_circle(self, **kwargs)

    def plot_sensors(self, **kwargs: Any) -> Figure:
        """Draw the links as arrows between sensors.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_sensors`, such as ``axes`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return viz.plot_sensors(self, **kwargs)

    def plot_brain(self, **kwargs: Any) -> Any:
        """Draw the links as arrows over the cortex, or between intracranial contacts.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_brain`, such as ``views`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure | pyvista.Plotter | mne.viz.Brain
            See :func:`mne_latentconn.viz.plot_brain`.
        """
        return viz.plot_brain(self, **kwargs)

    def plot_lobes(self, **kwargs: Any) -> Figure:
        """Draw the links summed between lobes, if need be within and between hemispheres.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_lobes`, such as ``hemispheres``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return viz.plot_lobes(self, **kwargs)

    def view_brain(self, **kwargs: Any) -> "viz.BrainView":
        """Show the links in a brain that turns, in a notebook or as a web page.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.view_brain`, such as ``alpha``.

        Returns
        -------
        view : mne_latentconn.viz.BrainView
            A notebook shows it, and its ``save`` writes the page.
        """
        return viz.view_brain(self, **kwargs)

    def add_to_report(
        self, report: "mne.Report", *, title: str | None = None, alpha: float = 0.05
    ) -> None:
        """Add a section of figures, links, settings, warnings and a methods paragraph.

        Parameters
        ----------
        report : mne.Report
            The report, which is changed in place.
        title : str | None
            The title of the section. By default it names the method.
        alpha : float
            The level at which links are shown.
        """
        from .report import add_section

        add_section(self, report, title, alpha, self._report_figures(alpha))

    def _report_figures(self, alpha: float) -> TitledFigures:
        """Yield titled figures of this class's own. The report adds the brain, sensors, circle."""
        yield "Links", self.plot(alpha=alpha, show=False)
