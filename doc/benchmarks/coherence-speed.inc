.. csv-table:: Time and memory
   :header-rows: 1

   "Groups x channels","Trials","Frequencies x times","Options","Seconds","Peak MB"
   "2 x 32","200","1 x 1","defaults","0.766","87.4"
   "3 x 8","300","5 x 10","defaults","1.68","82.7"
   "3 x 8","300","5 x 10","``n_permutations=0``","0.35","82.7"
   "6 x 16","200","2 x 2","defaults","1.45","102"

From epochs of 500 samples of noise to the result, on one core (AMD EPYC) on which a :ref:`yardstick <benchmarks>` is 0.37 s. ``python -m tests.benchmarks coherence:speed``
