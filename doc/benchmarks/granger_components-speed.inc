.. csv-table:: Granger components: speed and scaling
   :header-rows: 1

   "Data","Yardsticks","Peak MB"
   "EEG, 20000 samples","3.02","58.8"
   "Simulated, 20000 samples","2.84","69"
   "Simulated, 200000 samples","16.7","574"

Three pairs, 64 channels and 16 lags, without surrogates. The target at 20000 samples is 15; the authors' recorded baseline is over 370 for half a step of one pair. ``python -m tests.benchmarks granger_components:speed``
