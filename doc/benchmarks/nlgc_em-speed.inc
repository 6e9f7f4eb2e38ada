.. csv-table:: Published NLGC: speed
   :header-rows: 1

   "Task","Yardsticks","Peak MB"
   "One iteration (2 eigenmodes, order 3)","0.922",""
   "Whole analysis (2 eigenmodes, order 3, 27 reduced fits)","186","188"

The paper's simulation: 84 patches, 204 sensors, 3000 samples. The iteration is the worst case, in which every source has dynamics. The authors' program takes 25 yardsticks for an iteration (a recorded baseline). ``python -m tests.benchmarks nlgc_em:speed``
