.. csv-table:: LDFA-H: scaling
   :header-rows: 1

   "Trials","Yardsticks","Peak MB"
   "1000","5.41","25.6"
   "10000","18.7","204"

9+9 channels, 30 times, one factor, the other settings cross-validated, and 200 permutations. Times include the tracing of memory. ``python -m tests.benchmarks ldfa:scaling``
