.. csv-table:: LaDynS against the authors' converged fit
   :header-rows: 1

   "Quantity","Largest difference"
   "Objective","3.57e-11"
   "Precision, up to signs","7.41e-06"

800 trials, 12 + 10 channels and 30 times, at the default ``tol``. ``python -m tests.benchmarks ladyns:reference``
