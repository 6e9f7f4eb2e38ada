.. csv-table:: NLGC (Whittle estimator): repeatability on real EEG
   :header-rows: 1

   "Runs","Method","Links","Correlation of strengths","Repeated","Repeated, reversed","Nearby","Nearby, reversed"
   "3 and 7","NLGC","118 and 103","0.108","13%","11%","63%","62%"
   "3 and 7","two-stage","1104 and 1277","0.418","39%","24%","98%","94%"
   "6 and 10","NLGC","143 and 156","0.164","15%","15%","71%","70%"
   "6 and 10","two-stage","1067 and 1111","0.546","47%","20%","99%","92%"

Pairs of two-minute runs of one task in one person (PhysioNet motor imagery, 64 channels, 1 to 25 Hz, template head). Two-stage is dSPM, mean-flip patch signals, a full VAR and Benjamini-Yekutieli. "Reversed" turns the second run's arrows round, and so shows what repeats through location alone. An artefact can repeat too: this is no measure of truth. ``python -m tests.benchmarks nlgc:repeatability``
