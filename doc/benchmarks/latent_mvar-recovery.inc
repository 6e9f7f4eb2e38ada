.. csv-table:: Latent-input MVAR: Sections 3.1 (minimal) and 3.3 (loop) of the paper
   :header-rows: 1

   "System","Samples","Sizes","Data sets","Ordinary VAR: any false link","Any false link","True links found","Coverage of 95 % intervals","PDC error over ordinary VAR's"
   "minimal","1000","given","40","98%","2%","68%","96%","0.274"
   "minimal","1000","chosen","12","100%","8%","67%","95%","0.299"
   "loop","8000","given","8","100%","12%","100%","98%","0.222"
   "loop","20000","chosen","5","100%","20%","100%","93%","0.185"

Links are ``significant(0.05)``, with ``time_reversal=False``. The PDC error is the mean absolute error over links and frequencies. Each loop has its own input patterns. ``python -m tests.benchmarks latent_mvar:recovery``
