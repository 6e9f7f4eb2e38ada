.. csv-table:: The tutorial's study, on other cohorts
   :header-rows: 1

   "seed","theta, of 2","beta, of 2","found elsewhere","false effects of age in theta"
   "100","2","2","0","0"
   "101","2","2","0","0"
   "102","2","2","0","0"
   "103","2","2","0","0"
   "104","2","2","0","0"
   "105","2","2","0","0"

Each planted reversal changes two counts between lobes, one in each direction. They must be found with the right sign, and within or between hemispheres as planted: theta by task against rest, and beta by the interaction with age. Elsewhere are the counts between lobes that any contrast found in another band, pair of lobes or kind of hemisphere. ``python -m tests.benchmarks study:cohort``
