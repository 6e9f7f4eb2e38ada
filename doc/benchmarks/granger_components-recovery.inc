.. csv-table:: Granger components: recovery of the paper's three sources
   :header-rows: 1

   "System","Samples","Mean r²","All four r² above 0.9"
   "Lag 3 alone","300","0.812","25%"
   "Lag 3 alone","1000","0.949","75%"
   "Lag 3 alone","5000","0.989","100%"
   "Eq. 11 in full","5000","0.639","0%"

Two pairs from 4 channels, in 20 data sets each. ``python -m tests.benchmarks granger_components:recovery``
