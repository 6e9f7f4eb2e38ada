.. csv-table:: When channel_delays="auto" corrects
   :header-rows: 1

   "Data","Recordings","Corrected","Yardsticks"
   "PhysioNet motor EEG, skewed","36","36","1.06"
   "Crowded cortex, skewed","3","3","0.936"
   "EEG of four other laboratories","7","0","0.118"
   "Crowded cortex, EEG","3","0","0.205"
   "Crowded cortex, MEG","3","0","1.04"
   "Sparse networks","15","0","0.289"

Only the first two sets are skewed. These recordings also served to set the thresholds. ``python -m tests.benchmarks channel_delays:decisions``
