.. csv-table:: LaDynS: finding epochs of coupling, and their leaders
   :header-rows: 1

   "Simulation","Trials","Planted","Found","Leader right","Leader wrong","Lag in its interval","Stray clusters"
   "Three bursts, 30 ms apart","40","18","10","5","0","9","1"
   "The same","80","36","32","30","0","30","1"
   "The same","300","6","6","6","0","6","0"
   "The same, sharing no phase","300","6","6","6","0","6","0"
   "Three bursts without a lag","80","30","24","0","0","23","1"
   "One burst without a lag","80","80","70","0","4","65","3"

The paper's bursts at 18 Hz on 25 + 25 channels, with 39 permutations. An epoch is found if a significant cluster is centred within 40 ms of it. Without a lag, any leader is wrong. A stray cluster spans no epoch. ``python -m tests.benchmarks ladyns:recovery``
