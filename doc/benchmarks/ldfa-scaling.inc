.. csv-table:: LDFA-H: large recordings
   :header-rows: 1

   "Trials","Yardsticks","Peak MB"
   "1000","6.4","53.3"
   "10000","10.7","195"

9+9 channels, 30 times, one factor, the other settings cross-validated, and 200 permutations. Times include the tracing of memory. ``python -m tests.benchmarks ldfa:scaling``
