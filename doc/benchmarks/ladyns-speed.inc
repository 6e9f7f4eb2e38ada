.. csv-table:: LaDynS: CPU time in yardsticks
   :header-rows: 1

   "Task","This package","Authors' program (recorded)"
   "The default call: 1000 trials, 25 + 25 channels","4.6",""
   "The same, smoothed","7.32",""
   "One fit: 1000 trials, 25 + 25 channels","1.09","2.4"
   "The same, smoothed","1.7","210"
   "One fit: 3000 trials, 96 + 96 channels","10.7","8"
   "The same, with ``clean=False, channel_delays=None``","2.13","8"

From Epochs to result, with 50 times and lags of up to 10 samples. The default call tunes both penalties and runs 200 permutations. Single fits have ``lambda_cross=0.05`` and ``lambda_diag=0.1``. The authors' figures were recorded on other data of these sizes, at a looser tolerance and without any checks of the data. ``python -m tests.benchmarks ladyns:speed``
