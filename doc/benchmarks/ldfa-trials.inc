.. csv-table:: LDFA-H: trials needed
   :header-rows: 1

   "Trials","Epochs planted","Found with their lag","Other significant clusters"
   "30","40","6","1"
   "50","80","55","1"
   "100","20","20","2"
   "200","10","10","1"

The paper's simulation, with two epochs a data set, 9 + 9 channels and white noise 0.44. ``python -m tests.benchmarks ldfa:trials``
