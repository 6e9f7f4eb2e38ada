.. csv-table:: NLGC: arrows where there is no link
   :header-rows: 1

   "","NLGC","LCMV","Minimum norm"
   "Crowded EEG with skew: arrows","1","0","0"
   "Crowded EEG with skew: recordings with any","1","0","0"
   "Real EEG, unlinked: arrows","0","0","2"
   "Real EEG, unlinked: recordings with any","0","0","1"

10 recordings of each kind (seeds 100 to 109). The real ones are of different people, and each of their independent components is moved to another time. ``python -m tests.benchmarks nlgc_arrows:null``
