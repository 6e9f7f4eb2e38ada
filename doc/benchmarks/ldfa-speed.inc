.. csv-table:: LDFA-H: speed, in yardsticks
   :header-rows: 1

   "Task","Here","Target","Authors' program (recorded)"
   "Reference case, to -4e-05 of the authors' objective","0.964","15",""
   "One iteration, 25+25 channels, 3 factors","0.0807","0.15","2.5"
   "One iteration, 96+96 channels, 10 factors","0.541","0.9","11"

An iteration is the mean of the first ten, with 1000 trials, 50 times and bands of 10. ``python -m tests.benchmarks ldfa:speed``
