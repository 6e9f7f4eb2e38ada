.. csv-table:: Granger components: false positives
   :header-rows: 1

   "Three independent sources, mixed","Held-out strength","Refitted test","Held-out test"
   "White noise","0.00164","0.0%","0.0%"
   "Sources of unequal spectra","0.372","2.5%","7.5%"

The share of 40 data sets, of 1000 samples, in which p ≤ 0.05. ``python -m tests.benchmarks granger_components:null``
