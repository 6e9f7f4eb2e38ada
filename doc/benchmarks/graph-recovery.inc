.. csv-table:: Partial-correlation graph: trials needed
   :header-rows: 1

   "Trials in each recording","Edges found","Graphs with a false edge"
   "3","0.0488","0 of 20"
   "5","0.132","2 of 20"
   "10","0.556","3 of 20"
   "20","0.971","1 of 20"
   "40","1","0 of 20"
   "80","1","0 of 20"

Three recordings of a chain of 30 channels, with 50 samples a trial. Edges count if their mean partial correlation is at least 0.1 in size (it is at most 0.175). ``python -m tests.benchmarks graph:recovery``
