.. csv-table:: Latent-input MVAR: the time of the default call
   :header-rows: 1

   "Data","Order","Inputs","Yardsticks"
   "4 channels, 20000 samples","3","2","2.57"
   "10 channels, 100000 samples","1","4","8.68"
   "64 channels of EEG, 2 minutes","6","4","37.4"

The whole call, with the choice of the model and all tests. ``python -m tests.benchmarks latent_mvar:speed``
