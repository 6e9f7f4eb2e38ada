.. csv-table:: Phase coupling: share of absent links with a p-value at or under each level
   :header-rows: 1

   "Case","Tests","0.01","0.05","0.5"
   "Coherence, 40 + 40 channels, 50 trials","600","0.00667","0.0367","0.5"
   "Coherence, strong evoked response","600","0.0117","0.0517","0.523"
   "Coherence, shared amplitudes","600","0","0.0133","0.435"
   "Lagged, zero-lag mixing","600","0.00833","0.0333","0.485"
   "Partial, ends of a chain","600","0.005","0.0583","0.512"
   "Partial, noisy relay, full noise (outside its model)","200","0.12","0.28","0.84"
   "Partial, noisy relay, diagonal noise","200","0.005","0.03","0.485"
   "Partial, a group of pure noise, diagonal noise","100","0","0.07","0.47"
   "Torus, independent, 24 channels, 1000 trials","2024","0.00494","0.0395","0.492"
   "Torus, phase chain, 10 channels, 80 trials","2160","0.0037","0.0213","0.421"
   "Torus, Gaussian chain, 10 channels, 500 trials","2160","0.0102","0.0421","0.455"
   "Sparse torus, phase chain, 30 channels, 80 trials","2030","0.00493","0.0212","0.433"

Coherence has 100 trials unless stated, and 99 permutations. Nothing is corrected. ``python -m tests.benchmarks phase:null``
