.. csv-table:: NLGC (Whittle estimator): how much data it needs
   :header-rows: 1

   "Seconds","Found in the exact patches","Other links"
   "5","0%","0"
   "10","18%","0"
   "20","85%","0"
   "40","85%","4"

Simulated MEG at 0 dB, with 11 links among 8 sources, in 5 recordings. Other links include those placed in a neighbouring patch. ``python -m tests.benchmarks nlgc:duration``
