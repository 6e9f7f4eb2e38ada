.. csv-table:: Published NLGC: duration
   :header-rows: 1

   "seconds of data","found exactly, of 10","false","yardsticks","peak MB"
   "10.2","9","0","17","41.9"
   "19.8","10","0","14.8","41.9"
   "60","10","0","19.9","44.8"
   "600","10","0","93","223"

One recording a row of the paper's illustrative example, where the model holds exactly, at order 5 with the automatic penalty. ``python -m tests.benchmarks nlgc_em:duration``
