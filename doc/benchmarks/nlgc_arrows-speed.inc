.. csv-table:: NLGC: yardsticks for two minutes of real 64-channel EEG
   :header-rows: 1

   "","NLGC","LCMV","Minimum norm"
   "The call, median of 3 people","8.21","3.65","4.03"
   "The call, slowest","9.41","3.92","4.63"
   "``mne-latentconn nlgc S001R03.edf``","47.4","",""

CPU time on one thread, one at a time, after a first run that fills the caches; a yardstick was 0.38 s. The calls include correcting the skew. The command runs from the start of Python to the written report. ``python -m tests.benchmarks nlgc_arrows:speed``
