.. csv-table:: What is left of a skew in EEG without links
   :header-rows: 1

   "Data","Skewed","Corrected","Never skewed","Error, µs","Dimensions lost","Yardsticks"
   "as recorded","0.941","0.351","0.352","1.98","0","0.929"
   "average reference","0.803","0.342","0.352","14.2","2","0.778"
   "last channel as reference, then dropped","0.803","0.34","0.352","8.59","3","1.5"
   "3 channels interpolated","0.94","0.343","0.352","17.1","0","1.2"
   "3 ICA components removed","0.897","0.323","0.352","21.3","6","1.64"
   "average reference and ICA","0.756","0.311","0.352","52.4","8","1.23"

Two minutes of 64 channels sampled in turn at 160 Hz; means of 3 recordings. The first three figures are the largest singular value of the whitened imaginary cross-spectrum, averaged over four bands from 4 to 36 Hz. The last of them is chance. ``python -m tests.benchmarks channel_delays:residue``
