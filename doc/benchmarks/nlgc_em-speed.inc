.. csv-table:: Published NLGC: speed
   :header-rows: 1

   "task","yardsticks","peak MB","reduced fits","relaxed hits %","exact false alarms %"
   "one iteration, 2 eigenmodes, order 3","1.08","","","",""
   "whole analysis, 2 eigenmodes, order 3","250","143","59","80.8","0.331"
   "whole analysis, all automatic (chose 2 eigenmodes, order 2)","453","144","76","80.8","0.274"

One recording of the ``paper`` scenario a row: 84 patches, 204 sensors, 3000 samples. The iteration is the worst case, in which every source has dynamics. The authors' program takes 25 yardsticks for an iteration (a recorded baseline). ``python -m tests.benchmarks nlgc_em:speed``
