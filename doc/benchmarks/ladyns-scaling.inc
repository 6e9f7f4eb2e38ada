.. csv-table:: LaDynS: scaling
   :header-rows: 1

   "Trials","Times","Iterations","Yardsticks","Peak MB"
   "1000","50","11","0.279","24.8"
   "10000","50","9","1.22","234"
   "1000","500","12","2.41","306"

One fit of 25 + 25 channels. The result itself is a time-by-time map, and so grows with the square of the number of times. Fits with few trials a channel need more iterations. ``python -m tests.benchmarks ladyns:scaling``
