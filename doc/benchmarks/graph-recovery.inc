.. csv-table:: Trials needed
   :header-rows: 1

   "Trials a recording","Edges found","Graphs with a false edge","Found, ""cv""","False, ""cv"""
   "5","9.3 %","1 of 20","11.6 %","0 of 20"
   "10","57.4 %","0 of 20","60.2 %","0 of 20"
   "20","96.3 %","2 of 20","96.3 %","1 of 20"

Three simulated recordings of a chain of 30 channels, with 50 samples a trial. Edges count if their mean partial correlation is at least 0.1 in size (it is at most 0.175). ``python -m tests.benchmarks graph:recovery``
