.. csv-table:: Phase coupling: share of chains A-B-C recovered exactly
   :header-rows: 1

   "Trials","Partial latent coherence","Torus graph"
   "30","0.733","0.267"
   "50","0.967","0.833"
   "100","1","0.833"
   "200","0.967","0.967"

30 data sets a row, from the simulators' default chains: 8 channels a group with a coherence of 0.7, and single channels with a concentration of 1.5. ``python -m tests.benchmarks phase:recovery``
