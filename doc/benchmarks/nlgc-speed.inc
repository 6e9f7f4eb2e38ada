.. csv-table:: NLGC: speed and memory
   :header-rows: 1

   "Case","Yardsticks","Peak MB","Ratio of times"
   "Sparse MEG scenarios, median","5.01","",""
   "Sparse MEG scenarios, slowest","23.7","",""
   "1 minute of MEG, 204 channels","4.38","114",""
   "10 minutes of the same","7.61","183","1.74"
   """ico1"", 306 channels","7.48","183",""
   """ico2"", 306 channels","11.8","336","1.57"

The whole call, in CPU time on one thread; a yardstick was 0.36 s. Memory is the peak held by Python and NumPy during the call. ``python -m tests.benchmarks nlgc:speed``
