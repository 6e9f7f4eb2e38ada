.. csv-table:: compare: time and memory
   :header-rows: 1

   "Subjects in each group","Yardsticks","Peak (MB)"
   "12","4.83","55.9"
   "120","7.92","60.9"

Clusters in three maps of 12 x 12 times, with 2000 permutations. ``python -m tests.benchmarks compare:scaling``
