.. csv-table:: NLGC (Whittle estimator): recovery and false links
   :header-rows: 1

   "Scenario","Planted","Found","In the exact patches","Reported","Far false","Found without guard","Far false without guard","Target"
   "paper","130","96%","95%","124","0","98%","0","found 70%"
   "paper-mismatch","130","95%","94%","122","0","98%","0","found 70%"
   "focal","55","100%","93%","55","0","100%","1","found 70%"
   "dense","380","87%","72%","328","19","88%","19","found 70%"
   "faint","55","93%","67%","52","3","95%","3","found 70%"
   "background","55","100%","93%","55","0","100%","0","found 70%"
   "short","55","100%","93%","55","0","100%","0","found 70%"
   "miscalibrated","55","100%","67%","56","1","100%","5","found 50%"
   "correlated","55","100%","91%","56","1","100%","1","found 70%"
   "filtered","55","100%","93%","55","0","100%","1","found 70%"
   "eeg-planted","30","100%","93%","33","1","100%","45","found 70%"
   "all with links","1055","94%","83%","991","25","95%","75","found 85%, far false 5% of reported"
   "null","0","","","0","0","","0",""
   "null-correlated","0","","","0","0","","0",""
   "null-miscalibrated","0","","","0","0","","7",""
   "eeg-null","0","","","0","0","","56",""
   "all without links","0","","","0","0","","63","at most 2 reported"

Defaults, 84 patches, summed over 5 recordings of each scenario (seeds 80 to 84). "Found" lets either end of a link move to one of its six nearest patches; "far false" links are not even that near to a planted one. ``python -m tests.benchmarks nlgc:accuracy``
