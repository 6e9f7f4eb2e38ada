.. csv-table:: LDFA-H: false positives in simulations
   :header-rows: 1

   "Data without coupling","Data sets","With a cluster at p ≤ 0.05"
   "Independent groups","50","3"
   "The same, smoothed in time","30","2"
   "The same, with a random gain in each trial and group","30","0"
   "The same, with each channel drifting over trials","40","2"
   "Mixed at zero lag, with ``test=""lagged""``","30","0"
   "All","180","7"

60 trials, 4 + 4 channels and 16 times; all settings cross-validated; 79 permutations. ``python -m tests.benchmarks ldfa:null``
