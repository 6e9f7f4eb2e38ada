.. csv-table:: NLGC: speed and memory
   :header-rows: 1

   "Case","Yardsticks","Peak MB","Ratio of times"
   "Sparse MEG scenarios, median","4.93","",""
   "Sparse MEG scenarios, slowest","25.1","",""
   "1 minute of MEG, 204 channels","4.31","114",""
   "10 minutes of the same","9.74","183","2.26"
   """ico1"", 306 channels","6.5","183",""
   """ico2"", 306 channels","10.8","336","1.67"

The whole call, in CPU time on one thread; a yardstick was 0.38 s. Memory is the peak held by Python and NumPy during the call. ``python -m tests.benchmarks nlgc:speed``
