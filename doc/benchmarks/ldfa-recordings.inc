.. csv-table:: LDFA-H: real recordings, with the defaults
   :header-rows: 1

   "Recording","Reference","Times","Factors","Converged","CPU seconds"
   "EEGLAB tutorial","as recorded","384","1","True","60.8"
   "EEGLAB tutorial","average","384","1","True","66.4"
   "EEGLAB tutorial, 10 Hz","as recorded","43","2","True","6.34"
   "EEGLAB tutorial, 10 Hz","average","43","3","True","11.2"
   "Macaque LFP","as recorded","18","6","True","5.76"
   "Macaque LFP","average","18","6","True","7.21"

Frontal against posterior channels in 80 trials, and 8 against 7 sites in 137 trials. ``python -m tests.benchmarks ldfa:recordings``
