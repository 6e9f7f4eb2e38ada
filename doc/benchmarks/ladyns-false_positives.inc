.. csv-table:: LaDynS: false positives
   :header-rows: 1

   "Data without lead or lag","Data sets","With a significant cluster","Entries with p ≤ 0.05 (%)"
   "Beta amplitudes, 80 trials, 25 + 25 channels","60","3","5.3"
   "Very smooth and skewed, 200 trials","60","3","5.05"
   "The LaDynS model, 200 trials","50","1","5.23"
   "Three smooth groups, 80 trials","30","2","5.69"
   "Mixed at zero lag, with ``simultaneous=False``","40","0","0.952"

Both penalties are tuned on each data set, which has 12 to 19 times; 59 permutations. ``python -m tests.benchmarks ladyns:false_positives``
