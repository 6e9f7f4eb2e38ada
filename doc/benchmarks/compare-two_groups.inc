.. csv-table:: compare: a link planted in one of two groups of 12
   :header-rows: 1

   "Method","Found","Other links","False, independent","False, paired"
   "nlgc","yes","0","0.065 of 400","0.040 of 400"
   "ladyns","yes","0","0.000 of 100","0.000 of 100"
   "torus_graph","yes","0","0.055 of 400","0.037 of 400"

Every subject is simulated and fitted. The false-positive rates are the shares of random splits of 24 subjects without the link in which anything is significant at 0.05. ``python -m tests.benchmarks compare:two_groups``
