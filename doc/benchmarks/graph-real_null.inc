.. csv-table:: False edges between unrelated real signals
   :header-rows: 1

   "Data","Sets x channels","Analysis","Analyses","p ≤ 0.05","Any significant edge"
   "Different people","6 x 1","120 trials","200","4.9 %","3.5 %"
   "Different people","2 x 8","120 trials","100","4.6 %","8.0 %"
   "Different people","2 x 8","15 trials","200","3.3 %","0.5 %"
   "Different people","2 x 8","15 trials, ``""cv""``","100","3.3 %","1.0 %"
   "Shuffled EEG","2 x 8","80 trials","100","4.2 %","1.0 %"
   "Shuffled LFP","2 x 7","137 trials","200","4.2 %","5.5 %"

The edges between the sets are tested with ``test_edges``. Both shares should be about 5 % or less; the last has a standard error of 1.5 points at 200 analyses. ``python -m tests.benchmarks graph:real_null``
