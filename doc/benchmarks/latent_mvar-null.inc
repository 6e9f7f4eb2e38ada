.. csv-table:: Latent-input MVAR: false positives
   :header-rows: 1

   "Six unlinked channels","Data sets","p < 0.05","Any significant link"
   "Common input","40","9.9%","12%"
   "The same, in epochs of 10 samples","40","28.9%","50%"
   "The same, average-referenced","20","0.0%","0%"
   "EEG channels from different runs, defaults","20","9.5%","25%"

About 3000 samples each. ``python -m tests.benchmarks latent_mvar:null``
