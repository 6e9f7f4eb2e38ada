.. csv-table:: LDFA-H: CPU time in yardsticks
   :header-rows: 1

   "Task","This package","Authors' program (recorded)"
   "The default call: 1000 trials, 50 times","7.67",""
   "The default call: 200 trials, ``freq=18``","10.5",""
   "The authors' fit of 2000 trials, to -4e-05 of their objective","0.962",""
   "One iteration: 25 + 25 channels, 3 factors","0.108","2.5"
   "One iteration: 96 + 96 channels, 10 factors","0.529","11"

The default calls have 25 + 25 channels, cross-validate all settings and run 500 permutations. An iteration is the mean of the first ten, with 1000 trials, 50 times and bands of 10. ``python -m tests.benchmarks ldfa:speed``
