.. csv-table:: When channel_delays="auto" corrects
   :header-rows: 1

   "Data","Recordings","Corrected","Yardsticks"
   "PhysioNet motor EEG, skewed","36","36","1.09"
   "Crowded cortex, skewed","3","3","0.933"
   "Other real EEG","7","0","0.113"
   "Crowded cortex, EEG","3","0","0.202"
   "Crowded cortex, MEG","3","0","1.03"
   "Sparse networks","15","0","0.296"

Only the first two sets are skewed. These recordings also served to set the thresholds. ``python -m tests.benchmarks channel_delays:decisions``
