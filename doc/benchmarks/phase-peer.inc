.. csv-table:: Latent coherence beside mne-connectivity
   :header-rows: 1

   "Groups x channels","Its method","Its yardsticks","Ours","Ours minus its magnitude"
   "6 x 1","coh","1.49","0.413","-2e-16 to 2e-16"
   "2 x 8","cacoh","2.76","0.566","0.02 to 0.1"

Run side by side on 200 trials of noise, at 3 frequencies and all 150 samples, without permutations. ``cacoh`` allows real filters only, so its value is never the larger. ``python -m tests.benchmarks phase:peer``
