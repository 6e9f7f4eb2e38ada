.. csv-table:: NLGC (Whittle estimator): speed and memory
   :header-rows: 1

   "Case","Yardsticks","Peak MB","Ratio of times","Target"
   "MEG scenarios, median","5.56","","","25"
   "MEG scenarios, slowest","29","","",""
   "2 minutes of real 64-channel EEG, median","36","","","150"
   "2 minutes of real 64-channel EEG, slowest","46.7","","",""
   "1 minute of MEG, 204 channels","3.67","106","",""
   "10 minutes of the same","5.69","174","1.55","ratio under 2"
   """ico1"", 306 channels","5.69","169","",""
   """ico2"", 306 channels","9.29","322","1.63","ratio under 5, 2000 MB"
   "split_half, n_jobs=2 against 1 (wall time)","","","1.03","at most 1"

The whole call, in CPU time on one thread; a yardstick was 0.42 s. Memory is the peak held by Python and NumPy during the call. ``python -m tests.benchmarks nlgc:speed``
