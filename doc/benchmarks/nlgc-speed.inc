.. csv-table:: NLGC (Whittle estimator): speed and memory
   :header-rows: 1

   "Case","Yardsticks","Peak MB","Ratio of times","Target"
   "MEG scenarios, median","5.1","","","25"
   "MEG scenarios, slowest","28","","",""
   "2 minutes of real 64-channel EEG, median","34","","","150"
   "2 minutes of real 64-channel EEG, slowest","42.7","","",""
   "1 minute of MEG, 204 channels","2.9","115","",""
   "10 minutes of the same","7.02","320","2.42","ratio under 2"
   """ico1"", 306 channels","4.83","219","",""
   """ico2"", 306 channels","7.94","322","1.64","ratio under 5, 2000 MB"
   "split_half, n_jobs=2 against 1 (wall time)","","","0.788","at most 1"

The whole call, in CPU time on one thread; a yardstick was 0.48 s. Memory is the peak held by Python and NumPy during the call. ``python -m tests.benchmarks nlgc:speed``
