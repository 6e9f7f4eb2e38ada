.. csv-table:: Granger components: time and memory
   :header-rows: 1

   "Data","Yardsticks","Peak MB"
   "EEG, 20000 samples","6.95","61.1"
   "Simulated, 100000 samples","12.7","299"

Three pairs, 64 channels and 16 lags, with the time-reversal control and no surrogates. ``python -m tests.benchmarks granger_components:speed``
