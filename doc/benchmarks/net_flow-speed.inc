.. csv-table:: Net flow: time for two minutes of 64-channel EEG
   :header-rows: 1

   "","Yardsticks"
   "Correcting the amplifier's skew","2.29"
   "Without that correction","1.45"

CPU time on one thread; the median of 4 people. ``python -m tests.benchmarks net_flow:speed``
