.. csv-table:: Published NLGC: the paper's simulation, with 26 links
   :header-rows: 1

   "Seed","Found exactly","Found within a patch","False, beside a link","False, far off","Guarded: found","Guarded: far off","Yardsticks"
   "100","26","26","0","0","26","0","191"
   "101","22","24","0","0","23","0","132"
   "102","24","26","0","0","26","0","187"
   "103","21","24","0","0","24","0","111"
   "104","22","23","0","0","21","0","113"

A minute from 204 gradiometers, in which 12 of 84 patches are active. All settings are automatic, and the false discovery rate is 0.05. ``python -m tests.benchmarks nlgc_em:recovery``
