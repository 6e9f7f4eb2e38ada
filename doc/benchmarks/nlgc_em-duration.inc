.. csv-table:: Published NLGC: duration
   :header-rows: 1

   "seconds of data","found exactly, of 10","false","yardsticks","peak MB"
   "10.2","9","0","19.1","41.4"
   "19.8","10","0","15.5","42"
   "60","10","0","18.5","44.8"
   "600","10","0","87.2","223"

One recording a row of the paper's illustrative example, where the model holds exactly, at order 5 with the automatic penalty. ``python -m tests.benchmarks nlgc_em:duration``
