.. csv-table:: Time and memory
   :header-rows: 1

   "Channels","Trials","Fit","Seconds","Peak MB"
   "24","1000","plain","0.511","83.6"
   "48","200","sparse","1.12","46.3"

From epochs of 250 samples of noise to the result, on one core (AMD EPYC) on which a :ref:`yardstick <benchmarks>` is 0.37 s. ``python -m tests.benchmarks torus:speed``
