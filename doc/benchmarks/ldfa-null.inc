.. csv-table:: LDFA-H: false positives
   :header-rows: 1

   "Null data","Data sets","With a cluster at p ≤ 0.05","%"
   "Independent groups","60","0","0"
   "The same, smoothed in time","30","0","0"
   "The same, with a random gain in each trial and group","30","0","0"
   "Mixed at zero lag, simultaneous=False","30","0","0"
   "All","150","0","0"

60 trials, 4+4 channels and 16 times; all settings cross-validated; 79 permutations. ``python -m tests.benchmarks ldfa:null``
