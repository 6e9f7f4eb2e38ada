.. csv-table:: Latent-input MVAR: Figure 3 of the paper
   :header-rows: 1

   "Pole of the input","Noise variance","beta = 0.1","beta = 1","beta = 3","beta = 10"
   "0.9","1","0.80 / 0.89","0.85 / 0.61","0.79 / 0.60","0.69 / 0.53"
   "0.9","10","0.73 / 0.92","0.91 / 0.77","0.86 / 0.61","0.78 / 0.60"
   "0.7","1","0.69 / 0.92","0.82 / 0.72","0.75 / 0.64","0.68 / 0.56"
   "0.7","10","0.74 / 0.93","0.82 / 0.87","0.82 / 0.72","0.75 / 0.64"

The area under the ROC curve of the coefficients' sizes: corrected / ordinary. Means of 3 systems (the paper has 50) of 10 channels, 4 inputs and 10000 samples, with poles up to 0.3. ``python -m tests.benchmarks latent_mvar:figure_3``
