.. csv-table:: Granger components: against the authors' program
   :header-rows: 1

   "Pair","Objective","Authors' objective","Smaller r² of the two components"
   "1","0.22446","0.22424","1.00000"
   "2","0.21494","0.21486","1.00000"

Both pairs took 0.30 yardsticks (target: 1; the authors' recorded baseline: 100). ``python -m tests.benchmarks granger_components:reference``
