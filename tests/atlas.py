"""A rough copy of the Desikan-Killiany atlas, for the template head, which comes without one."""

import shutil

import mne
import numpy as np
from scipy.spatial.distance import cdist

from mne_latentconn.datasets import template_head

# The middle of each left region on fsaverage's white surface, in mm.
_MIDDLES = {
    "bankssts": (-53, -42, 6), "caudalanteriorcingulate": (-6, 18, 26),
    "caudalmiddlefrontal": (-39, 8, 43), "cuneus": (-5, -80, 18), "entorhinal": (-24, -6, -32),
    "frontalpole": (-8, 62, -11), "fusiform": (-36, -44, -22), "inferiorparietal": (-40, -66, 27),
    "inferiortemporal": (-49, -34, -24), "insula": (-37, -5, 2), "isthmuscingulate": (-8, -47, 17),
    "lateraloccipital": (-30, -88, -2), "lateralorbitofrontal": (-24, 28, -13),
    "lingual": (-14, -68, -4), "medialorbitofrontal": (-7, 34, -17),
    "middletemporal": (-55, -28, -12), "paracentral": (-7, -28, 55),
    "parahippocampal": (-26, -32, -19), "parsopercularis": (-48, 17, 11),
    "parsorbitalis": (-39, 38, -13), "parstriangularis": (-43, 30, 0),
    "pericalcarine": (-13, -81, 6), "postcentral": (-43, -21, 44),
    "posteriorcingulate": (-10, -18, 38), "precentral": (-37, -14, 44), "precuneus": (-11, -56, 35),
    "rostralanteriorcingulate": (-6, 34, 0), "rostralmiddlefrontal": (-30, 43, 17),
    "superiorfrontal": (-9, 21, 41), "superiorparietal": (-22, -62, 46),
    "superiortemporal": (-53, -18, -7), "supramarginal": (-52, -41, 30),
    "temporalpole": (-30, 11, -36), "transversetemporal": (-45, -22, 6),
}  # fmt: skip
_MEDIAL_WALL = (-8, -12, 3)  # belongs to no region


def subjects_dir_with_atlas(folder):
    """Copy the template's surfaces, and give each vertex the region of the nearest middle."""
    head, labels = template_head(), []
    surfaces = folder / head.subject / "surf"
    shutil.copytree(head.subjects_dir / head.subject / "surf", surfaces)
    surfaces.with_name("label").mkdir()
    for hemi, side in (("lh", 1), ("rh", -1)):
        points = mne.read_surface(surfaces / f"{hemi}.white")[0] * (side, 1, 1)
        nearest = cdist(points, [*_MIDDLES.values(), _MEDIAL_WALL]).argmin(axis=1)
        for index, name in enumerate(_MIDDLES):
            labels.append(mne.Label(np.flatnonzero(nearest == index), hemi=hemi, name=name))
    mne.write_labels_to_annot(labels, head.subject, "aparc", subjects_dir=folder, verbose="error")
    return folder
