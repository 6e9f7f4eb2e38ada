.. csv-table:: Granger components: Figure 3 of the paper, scored on a held-out run
   :header-rows: 1

   "Pairs 1, 2 and 3 of","Training strength","Held-out strength","Held-out asymmetry","Held-out correlation"
   "Electrodes","0.26, 0.22, 0.21","0.24, 0.18, 0.20","0.14, 0.05, 0.05","0.97, 0.96, 0.93"
   "Principal components","0.09, 0.07, 0.06","0.08, 0.05, 0.06","0.03, -0.00, 0.01","0.10, 0.08, 0.07"
   "Independent components","0.05, 0.04, 0.04","0.04, 0.04, 0.04","0.02, 0.02, 0.04","0.05, 0.05, 0.02"
   "Granger components","0.86, 0.71, 0.47","0.83, 0.70, 0.40","1.17, 1.09, 0.58","0.41, 0.66, 0.42"

One person's motor EEG, 64 channels, high-passed at 1 Hz and resampled to 32 Hz, with 16 lags. Filters and pairs are chosen on runs 3 to 6, each is scored on the next run of its task, and the four scores are averaged. The asymmetry is the fall of the objective when driver and driven swap: instantaneous mixing alone gives zero. The correlation is the absolute one within a pair. No artifacts were removed: in run 3 the Granger components are slow and peak at the frontal pole, as ocular activity does. ``python -m tests.benchmarks granger_components:figure_3``
