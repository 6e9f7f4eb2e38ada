.. csv-table:: Coherence in recordings whose coupling is known
   :header-rows: 1

   "Recording","Known","Latent coherence"
   "Textbook ECoG, evoked response kept, 24 Hz","0.77","0.77 (p = 0.994)"
   "The same at 8 Hz","0.14","0.14 (p = 0.277)"
   "At 24 Hz without it","0.01","0.01 (p = 0.994)"
   "Rat CA1 and entorhinal cortex, 8 Hz, squared","0.96","0.93 (p = 0.002)"
   "Macaque LFP 10 and 11, 24 Hz, squared","0.66","0.50 (p = 0.002)"
   "Macaque LFP 9 and 11","0.52","0.27 (p = 0.002)"
   "Motor cortex and subthalamic nucleus, 21 to 32 Hz","coupled","0.31 (p = 0.002)"
   "The cortex's lead, from the slope of the phase","29 ms","25 ms"
   "The same patient on levodopa","weak","0.17 (p = 0.108)"

The known values come from Fourier transforms or autoregressive models of the same files. The ECoG and the macaque LFP enter as Fourier coefficients of whole trials, and the others as epochs of 1 s. Over a band, the largest value is shown. The macaque's trials last 90 ms, so their coefficients blend some 11 Hz, where the known value is that of a model's peak. ``python -m tests.benchmarks coherence:facts``
