.. csv-table:: NLGC (Whittle estimator): recovery and false links
   :header-rows: 1

   "Scenario","Planted","Found","In the exact patches","Reported","Far false","Found without guard","Far false without guard","Target"
   "paper","130","96%","94%","122","0","97%","0","found 70%"
   "paper-mismatch","130","97%","95%","123","0","97%","0","found 70%"
   "focal","55","100%","85%","57","0","100%","0","found 70%"
   "dense","380","93%","69%","356","15","94%","17","found 70%"
   "faint","55","89%","75%","52","2","89%","2","found 70%"
   "background","55","100%","85%","57","0","100%","0","found 70%"
   "short","55","100%","89%","55","0","100%","0","found 70%"
   "miscalibrated","55","100%","84%","68","4","100%","5","found 50%"
   "correlated","55","96%","96%","55","0","98%","0","found 70%"
   "filtered","55","98%","84%","56","0","98%","0","found 70%"
   "eeg-planted","30","100%","100%","35","0","100%","63","found 70%"
   "all with links","1055","96%","82%","1036","21","96%","87","found 85%, far false 5% of reported"
   "null","0","","","0","0","","0",""
   "null-correlated","0","","","0","0","","0",""
   "null-miscalibrated","0","","","0","0","","10",""
   "eeg-null","0","","","0","0","","44",""
   "all without links","0","","","0","0","","54","at most 2 reported"

Defaults, 84 patches, summed over 5 recordings of each scenario (seeds 50 to 54). "Found" lets either end of a link move to one of its six nearest patches; "far false" links are not even that near to a planted one. ``python -m tests.benchmarks nlgc:accuracy``
