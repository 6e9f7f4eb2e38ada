.. csv-table:: Latent-input MVAR: false positives in simulation
   :header-rows: 1

   "Six unlinked channels","Data sets","p < 0.05","Any link"
   "Common input","20","3.0%","0%"
   "The same, in epochs of 10 samples","20","3.7%","0%"
   "Input that cancels, continuous","20","1.2%","0%"
   "Input that cancels, epochs of 10","20","1.5%","0%"

3000 samples each, with ``order=1``, ``n_latent=1`` and ``time_reversal=False``. Where the input cancels, input and noise add up to an ordinary VAR, so that the model is not identified. ``python -m tests.benchmarks latent_mvar:null``
