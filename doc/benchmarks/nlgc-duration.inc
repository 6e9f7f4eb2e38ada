.. csv-table:: NLGC: how much data it needs
   :header-rows: 1

   "Seconds","Found in the exact patches","Other links"
   "5","0%","0"
   "10","7%","1"
   "20","89%","0"
   "40","87%","4"

Simulated MEG at 0 dB, with 11 links among 8 sources, in 5 recordings. Other links include those placed in a neighbouring patch. ``python -m tests.benchmarks nlgc:duration``
