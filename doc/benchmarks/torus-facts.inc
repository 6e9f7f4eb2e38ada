.. csv-table:: Edges in recordings whose coherence is known
   :header-rows: 1

   "Recording","Known coupling","Phase-locking value","Concentration","Corrected p"
   "Rat CA1 and entorhinal cortex, 8 Hz","tight","0.98","22.60","0.002"
   "Macaque LFP 10 and 11 of 15, 24 Hz","strong","0.57","3.28","0.002"
   "Macaque LFP 9 and 11","strong","0.42","1.57","0.3"
   "Macaque LFP 9 and 10","not given","0.25","0.63","0.9"
   "Motor cortex and subthalamic nucleus, 26 Hz","present","0.13","0.26","0.05"
   "The same patient on levodopa","weak","0.08","0.16","0.3"
   "Textbook ECoG, evoked response kept, 24 Hz","from the stimulus alone","0.86","3.00","0.2"

The data are prepared as for :ref:`latent coherence <latent-coherence>`. ``python -m tests.benchmarks torus:facts``
