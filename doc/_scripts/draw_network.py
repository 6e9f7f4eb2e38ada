"""Draw the picture that opens the README and the manual. It needs OpenGL."""

from pathlib import Path

import mne_latentconn as mlc

LINKS = [  # far enough apart to be read
    ("parietal-01-lh", "frontal-19-lh"),
    ("parietal-01-lh", "frontal-14-rh"),
    ("frontal-19-lh", "temporal-36-rh"),
    ("frontal-14-rh", "temporal-36-rh"),
    ("parietal-18-rh", "frontal-14-rh"),
    ("parietal-18-rh", "temporal-41-rh"),
    ("temporal-41-rh", "occipital-40-rh"),
]

epochs, truth = mlc.simulation.simulate_cortical_network(links=LINKS, n_active=7, rng=0)
result = mlc.nlgc(epochs, truth.forward, truth.noise_cov)
print(f"{(result.significant() & truth.links).sum()} of the arrows join the planted patches.")
figure = result.plot_brain(backend="offscreen", show=False)
figure.savefig(Path(__file__).resolve().parents[1] / "_static" / "network.png")
