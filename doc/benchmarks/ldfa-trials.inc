.. csv-table:: LDFA-H: trials needed
   :header-rows: 1

   "Trials","Epochs found with their lag, of 10","Other significant clusters"
   "50","0","1"
   "100","9","1"
   "200","10","0"

Five data sets of the thesis's simulation a row, with 9+9 channels and white noise 0.44. ``python -m tests.benchmarks ldfa:trials``
