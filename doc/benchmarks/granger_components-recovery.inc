.. csv-table:: Granger components: recovery of the paper's three sources
   :header-rows: 1

   "System","Samples","Mean r²","All four r² above 0.9"
   "Broadband sources","300","0.826","25%"
   "Broadband sources","1000","0.972","100%"
   "Broadband sources","5000","0.989","100%"
   "Oscillating sources","5000","0.644","0%"

Two pairs from 4 channels, in 12 data sets each. The r² is that of a component with its source. ``python -m tests.benchmarks granger_components:recovery``
