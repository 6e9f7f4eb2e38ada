.. csv-table:: NLGC (Whittle estimator): speed and memory
   :header-rows: 1

   "Case","Yardsticks","Peak MB","Ratio of times","Target"
   "MEG scenarios, median","5.02","","","25"
   "MEG scenarios, slowest","19.9","","",""
   "2 minutes of real 64-channel EEG, median","37.5","","","150"
   "2 minutes of real 64-channel EEG, slowest","42.5","","",""
   "1 minute of MEG, 204 channels","3.27","105","",""
   "10 minutes of the same","6","174","1.84","ratio under 2"
   """ico1"", 306 channels","5.89","170","",""
   """ico2"", 306 channels","10.7","322","1.82","ratio under 5, 2000 MB"
   "split_half, n_jobs=2 against 1 (wall time)","","","0.54","at most 1"

The whole call, in CPU time on one thread; a yardstick was 0.43 s. Memory is the peak held by Python and NumPy during the call. ``python -m tests.benchmarks nlgc:speed``
