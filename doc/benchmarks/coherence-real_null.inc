.. csv-table:: False links between unrelated real signals
   :header-rows: 1

   "Data","Analysis","Analyses","p ≤ 0.05","Partial p ≤ 0.05","Any significant link"
   "Different people","4 to 40 Hz","100","4.3 %","4.7 %","5.0 %"
   "Different people","4 to 40 Hz, lagged","100","4.4 %","4.5 %","1.0 %"
   "Different people","60 Hz (mains)","200","5.3 %","3.2 %","4.5 %"
   "Different people","60 Hz, lagged","200","6.3 %","6.5 %","8.0 %"
   "Different people","10 Hz, two groups related","200","4.8 %","6.0 %","4.0 %"
   "Shuffled EEG","4 to 40 Hz","100","5.4 %","5.8 %","3.0 %"
   "Shuffled LFP","24 Hz","200","4.8 %","6.0 %","5.5 %"

Every share should be about 5 % or less; the last column has a standard error of 1.5 points at 200 analyses. Each analysis has three groups of 8 random channels (5 of LFP), and 99 permutations. Where two groups come from one person, only the other two pairs count. ``python -m tests.benchmarks coherence:real_null``
