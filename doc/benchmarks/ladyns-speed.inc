.. csv-table:: LaDynS: CPU time in yardsticks
   :header-rows: 1

   "Task","Iterations","This package","Authors' program (recorded)"
   "One fit, 1000 trials, 25 + 25 channels","11","0.249","2.4"
   "One fit, 3000 trials, 96 + 96 channels","10","1.55","8"
   "One fit, 1000 trials, smoothed","81","0.877","210"
   "Tuning and 200 permutations, 1000 trials","12","14.6",""
   "The same, smoothed","30","40.7",""

The whole call, from Epochs to result, with 50 times and lags of up to 10 samples. Single fits have ``lambda_cross=0.05`` and ``lambda_diag=0.1``, and the default ``tol`` of 1e-5. The authors' figures were recorded on other data of these sizes, at a tolerance of 1e-3. ``python -m tests.benchmarks ladyns:speed``
