.. csv-table:: NLGC: yardsticks for two minutes of real 64-channel EEG
   :header-rows: 1

   "","NLGC","LCMV","Minimum norm"
   "The call, median of 3 people","7.55","3.45","3.19"
   "The call, slowest","7.95","3.6","3.48"
   "``mne-latentconn nlgc S001R03.edf``","42.2","",""

CPU time on one thread, one at a time, after a first run that fills the caches; a yardstick was 0.35 s. The calls include correcting the skew. The command runs from the start of Python to the written report. ``python -m tests.benchmarks nlgc_arrows:speed``
