.. csv-table:: Latent-input MVAR: speed and scaling
   :header-rows: 1

   "Data","Order","Inputs","Converged","Yardsticks","Target","Peak MB"
   "10 channels, 10000 samples, sizes given","1","4","True","2.11","","22.1"
   "10 channels, 100000 samples, sizes given","1","4","True","9.82","15","119"
   "10 channels, 100000 samples, defaults","1","4","True","13","15",""
   "64 channels of EEG, 2 minutes, defaults","5","5","True","75","200",""

The whole call, with tests. The 10 channels are Section 3.2 of the paper. ``python -m tests.benchmarks latent_mvar:speed``
