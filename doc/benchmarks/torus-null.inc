.. csv-table:: False edges in simulations
   :header-rows: 1

   "Signals","Channels","Trials","Tests","p ≤ 0.01","p ≤ 0.05"
   "Independent","24","1000","1012","0.7 %","4.2 %"
   "A chain of phases","10","80","2160","0.2 %","2.2 %"
   "A chain of Gaussian signals","10","500","2160","1.2 %","5.0 %"
   "A chain of phases, sparse fit","30","80","1218","0.5 %","2.4 %"

In a chain, the pairs that are not neighbours are tested. Nothing is corrected. ``python -m tests.benchmarks torus:null``
