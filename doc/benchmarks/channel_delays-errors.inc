.. csv-table:: How well the delays of real EEG repeat
   :header-rows: 1

   "Difference","Median","Largest"
   "Between a person's runs, µs","173","271"
   "The same, in standard errors","1.2","2.02"
   "After trimming a second, µs","2.56","7.49"

Root mean square over 64 channels, in 13 people of the PhysioNet motor data. Honest standard errors give 1. ``python -m tests.benchmarks channel_delays:errors``
