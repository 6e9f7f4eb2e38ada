.. csv-table:: Phase coupling: time and memory
   :header-rows: 1

   "Task","Trials","Yardsticks","Peak MB"
   "Coherence, 6 x 16 channels, 20 freqs, 10 times","600","8.57","417"
   "Coherence, 6 x 16, 1 freq, 1 time, tested","600","4.41","68.9"
   "Coherence, 3 x 8, 5 freqs, 10 times","300","0.267","42.6"
   "Coherence, 3 x 8, 5 freqs, 10 times","3000","2.36","289"
   "Torus graph, 24 channels","1000","0.746","50.8"
   "Torus graph, 24 channels","10000","5.67","298"
   "Sparse torus graph, 48 channels","200","4.6","22.6"

From Epochs of white noise, on which the latent fit converges slowest, to the result. Coherence is fitted without permutations, but for the tested row, which has 500. ``python -m tests.benchmarks phase:speed``
