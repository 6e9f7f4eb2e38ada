.. csv-table:: Trials needed
   :header-rows: 1

   "Trials","Chains recovered exactly"
   "30","4 of 30"
   "50","29 of 30"
   "100","30 of 30"
   "200","29 of 30"

Three simulated channels form the chain A-B-C, with a concentration of 1.5. The graph must hold both edges and not the one from A to C. ``python -m tests.benchmarks torus:recovery``
