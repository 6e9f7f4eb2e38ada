.. csv-table:: Granger components: false positives
   :header-rows: 1

   "Unrelated signals","Held-out strength","Control","Refitted test","Held-out test"
   "Three simulated sources, mixed","0.35","0%","5%","5%"
   "Six people's EEG, mixed","0.23","0%","0%","5%"
   "Macaque trials paired at random","0.17","10%","5%","0%"

The share of 20 data sets in which p ≤ 0.05, for one pair, one start and 3 lags. Half of each is held out. The EEG has one channel from each of six people, for 40 s at 160 Hz, mixed by a random matrix. ``python -m tests.benchmarks granger_components:null``
