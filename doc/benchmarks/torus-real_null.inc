.. csv-table:: False edges between unrelated real signals
   :header-rows: 1

   "Data","Regions x channels","Analysis","Analyses","p ≤ 0.05","Any regions joined"
   "Different people","6 x 1","10 Hz","100","3.1 %","0.0 %"
   "Different people","6 x 1","10 Hz, lagged","100","4.3 %","2.0 %"
   "Different people","6 x 1","60 Hz (mains)","100","4.1 %","4.0 %"
   "Different people","2 x 4","10 Hz","100","2.6 %","0.0 %"
   "Different people","2 x 10","20 Hz, sparse fit","8","1.6 %","0.0 %"
   "Shuffled EEG","2 x 4","10 Hz","100","3.1 %","1.0 %"
   "Shuffled LFP","2 x 4","24 Hz","100","2.6 %","2.0 %"

Each region is a set of random channels that has nothing to do with the others. Both shares should be about 5 % or less; the last has a standard error of 2 points at 100 analyses. ``python -m tests.benchmarks torus:real_null``
