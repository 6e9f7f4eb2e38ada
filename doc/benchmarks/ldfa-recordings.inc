.. csv-table:: LDFA-H: recordings whose coupling is known
   :header-rows: 1

   "Recording","Known from other analyses","Clusters","Leader"
   "Macaque sites 11 and 10","11 drives 10 at 24 Hz","1","none"
   "Motor cortex and subthalamic nucleus, 21 to 32 Hz, off levodopa","cortex leads by 29 ms","1","cortex in 1, by 34 ms"
   "Motor cortex and subthalamic nucleus, 21 to 32 Hz, on levodopa","weak coupling","1","cortex in 1, by 10 ms"
   "Two ECoG electrodes, 24 Hz","only the evoked response is shared","0","none"
   "Frontal and posterior EEG, 10 Hz","the amplitude at POz precedes that at Fz","2","back in 1, by 28 ms"

Significant clusters, with 99 permutations. The known facts were measured on the same files by coherence, Granger causality or cross-correlation. The patient's continuous recording is cut into trials of 0.2 s. ``python -m tests.benchmarks ldfa:recordings``
