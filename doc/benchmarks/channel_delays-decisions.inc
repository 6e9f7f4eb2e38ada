.. csv-table:: When channel_delays="auto" corrects
   :header-rows: 1

   "Data","Recordings","Corrected","Yardsticks"
   "PhysioNet motor EEG, skewed","36","36","0.99"
   "Crowded cortex, skewed","3","3","0.848"
   "Other real EEG","7","0","0.1"
   "Crowded cortex, EEG","3","0","0.145"
   "Crowded cortex, MEG","3","0","0.926"
   "Sparse networks","15","0","0.253"

Only the first two sets are skewed. These recordings also served to set the thresholds. ``python -m tests.benchmarks channel_delays:decisions``
