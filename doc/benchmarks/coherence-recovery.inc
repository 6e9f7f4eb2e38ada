.. csv-table:: Trials needed
   :header-rows: 1

   "Trials","Chains recovered exactly"
   "20","12 of 30"
   "30","22 of 30"
   "50","28 of 30"
   "100","29 of 30"

Three simulated groups of 8 channels form the chain A-B-C, with a coherence of 0.7 between neighbours. Partial coherence must find both links and not the one from A to C. ``python -m tests.benchmarks coherence:recovery``
