.. csv-table:: NLGC: a crowded cortex, seen through a wrong head
   :header-rows: 1

   "","NLGC","LCMV","Minimum norm"
   "Found, EEG","41% (74 of 180)","4% (7 of 180)","15% (27 of 180)"
   "Found, EEG with skew","41% (73 of 180)","4% (7 of 180)","15% (27 of 180)"
   "Found, MEG","52% (93 of 180)","6% (10 of 180)","30% (54 of 180)"
   "Arrows that point the wrong way","2% (5 of 260)","0% (0 of 35)","3% (14 of 521)"
   "Arrows unrelated to any link","5% (13 of 260)","3% (1 of 35)","20% (106 of 521)"

``simulate_crowded_cortex``, seeds 100 to 105. Either end of an arrow may lie in one of the six nearest patches, and the ends of a chain count as linked. ``python -m tests.benchmarks nlgc_arrows:crowded``
