.. csv-table:: Granger components: Figure 3 of the paper, scored on a held-out run
   :header-rows: 1

   "Pairs 1, 2 and 3 of","Strength","Asymmetry","Absolute correlation"
   "channels","0.09, 0.09, 0.08","0.00, 0.01, -0.00","0.90, 0.92, 0.89"
   "principal components","0.06, 0.04, 0.04","0.00, -0.00, 0.02","0.13, 0.13, 0.10"
   "independent components","0.03, 0.02, 0.02","-0.01, 0.02, 0.01","0.08, 0.06, 0.03"
   "Granger components","0.79, 0.17, 0.17","1.21, 0.03, 0.01","0.74, 0.59, 0.61"

One person's motor EEG, 64 channels, high-passed at 1 Hz and resampled to 32 Hz, with 16 lags. Each value is the mean over three runs, each scored on the next run of its task. No artifacts were removed, so that the strongest pairs need not come from the brain. ``python -m tests.benchmarks granger_components:figure_3``
