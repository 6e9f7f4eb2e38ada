.. csv-table:: Latent-input MVAR: Figure 3 of the paper
   :header-rows: 1

   "Pole of the input","Input strength 0.1","Input strength 1","Input strength 3","Input strength 10"
   "0.9","0.81 / 0.89","0.86 / 0.61","0.77 / 0.60","0.68 / 0.53"
   "0.7","0.69 / 0.92","0.82 / 0.72","0.72 / 0.64","0.65 / 0.56"

The area under the ROC curve of the coefficients' sizes: corrected / ordinary. 1 is perfect, and 0.5 is chance. Means of 3 systems (the paper has 50) of 10 channels, 4 inputs and 10000 samples, with poles up to 0.3 and noise of unit variance. ``python -m tests.benchmarks latent_mvar:figure_3``
