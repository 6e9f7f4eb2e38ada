.. csv-table:: LaDynS: false positives in simulations
   :header-rows: 1

   "Data without coupling","Data sets","With a cluster at p ≤ 0.05"
   "Beta amplitudes, 80 trials, 25 + 25 channels","25","0"
   "Very smooth and skewed, 200 trials","25","0"
   "The LaDynS model, 200 trials","25","0"
   "Three smooth groups, 80 trials","15","1"
   "Each channel drifts over 80 trials","50","2"
   "Mixed at zero lag, with ``test=""lagged""``","20","1"
   "All","160","4"

Both penalties are tuned on each data set, which has 12 to 19 times; 39 permutations. ``python -m tests.benchmarks ladyns:false_positives``
