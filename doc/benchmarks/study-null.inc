.. csv-table:: A study without any effect: how often something is found, in %
   :header-rows: 1

   "groups","one correction","each contrast and measure corrected apart"
   "6 and 6 subjects","3.67","22.7"
   "9 and 13, the 9 twice as variable","6","23.7"
   "the same, with a covariate","5","26.3"

300 studies a row, of two conditions and two groups, at a level of 5 %; the standard error is 1.3. Each has 60 flows with heavy tails and 20 sparse counts, drawn at random. The covariate differs between the groups and acts on every flow. ``python -m tests.benchmarks study:null``
