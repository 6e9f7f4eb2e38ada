.. csv-table:: Latent-input MVAR: Sections 3.1 (minimal) and 3.3 (loop) of the paper
   :header-rows: 1

   "System","Samples","Sizes","Data sets","Ordinary VAR: any false link","Any false link","True links found","Exact network","PDC error under a third","Coverage of 95 % intervals","PDC error over ordinary VAR's"
   "minimal","500","given","30","93%","3%","37%","33%","43%","98%","0.37"
   "minimal","1000","given","100","98%","3%","82%","79%","68%","97%","0.259"
   "minimal","1000","chosen","20","95%","5%","65%","60%","55%","95%","0.322"
   "loop","8000","given","20","100%","5%","98%","85%","95%","97%","0.234"
   "loop","20000","given","20","100%","5%","100%","95%","95%","97%","0.172"
   "loop","20000","chosen","10","100%","10%","100%","90%","100%","97%","0.166"

Links are ``significant(0.05)``. The PDC error is the mean absolute error over links and frequencies. Each data set of the loop has its own random input patterns. ``python -m tests.benchmarks latent_mvar:recovery``
