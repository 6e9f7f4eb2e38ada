.. csv-table:: LDFA-H: beside other methods, in the paper's simulation
   :header-rows: 1

   "Method","White noise 2.78","White noise 1.78","White noise 0.44","White noise 0.11"
   "Averaged pairwise correlation","0.0154","0.0474","0.0205","0.0144"
   "Correlation of averages","0.0155","0.0585","0.0214","0.0143"
   "CCA","0.22","0.0157","0.0152","0.0143"
   "DKCCA","0.922","0.697","0.495","0.563"
   "LaDynS","1","0.0181","0.0181","0.0181"
   "LDFA-H","1","1","1","1"
   "LDFA-H: epochs found with their lag, of 2","2","2","2","2"
   "LDFA-H: other significant clusters","0","0","0","0"

Average precision of each map's magnitude for the 17 planted entries, among lags of up to 10 samples; chance is 0.02. One data set a level, of 1000 trials, 25+25 channels and 50 times, with synthetic noise. LaDynS and LDFA-H use their defaults. The other four are our own versions, run side by side; DKCCA has a linear kernel. ``python -m tests.benchmarks ldfa:recovery``
