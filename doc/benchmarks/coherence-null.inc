.. csv-table:: False links in simulations
   :header-rows: 1

   "Case","Tests","p ≤ 0.01","p ≤ 0.05"
   "40 + 40 channels, 50 trials","300","0.0 %","3.0 %"
   "A strong evoked response","300","1.0 %","5.7 %"
   "Amplitudes that rise and fall together","300","0.0 %","1.3 %"
   "Lagged test, mixing at zero lag","300","0.3 %","4.0 %"
   "Partial, the ends of a chain","300","1.0 %","4.7 %"
   "Partial, across a noisy relay, full noise","200","10.0 %","27.0 %"
   "The same with diagonal noise","60","3.3 %","3.3 %"
   "Pseudo-coherence of two coherent groups","200","0.5 %","3.0 %"

There are 100 trials unless stated, and 99 permutations. Nothing is corrected. ``python -m tests.benchmarks coherence:null``
