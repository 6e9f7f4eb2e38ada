.. csv-table:: LaDynS: recovery of three epochs of coupling
   :header-rows: 1

   "Simulation","Trials","Permutations","Planted","Covered","Resolved","Leader right","Leader wrong","Stray clusters"
   "Shared driver","1000","200","6","6","6","6","0","0"
   "Amplitude coupling alone","1000","200","3","3","3","3","0","0"
   "Shared driver","300","39","12","12","12","12","0","0"
   "Shared driver","80","39","18","18","16","1","0","1"
   "Shared driver","40","39","18","10","10","2","0","0"

Default simulations and settings. An epoch is covered if a significant cluster spans it, and resolved if one is centred within 40 ms of it; the leader is that cluster's, which may be undecided. A stray cluster spans no epoch. ``python -m tests.benchmarks ladyns:recovery``
