.. csv-table:: Latent-input MVAR: false positives
   :header-rows: 1

   "Six unlinked channels","Data sets","p < 0.05","Any link","And no warning"
   "Common input","30","3.3%","7%","7%"
   "The same, in epochs of 10 samples","30","3.9%","0%","0%"
   "The same, average-referenced","20","1.3%","0%","0%"
   "Input that cancels, continuous","20","7.5%","5%","0%"
   "Input that cancels, epochs of 10","20","33.7%","55%","5%"
   "EEG channels from different runs, defaults","20","9.5%","25%","0%"

About 3000 samples each. The channels' own pole is 0.1, or 0.4 where the input cancels: input and noise then add up to an ordinary VAR, and the model is not identified. ``python -m tests.benchmarks latent_mvar:null``
