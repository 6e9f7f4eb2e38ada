.. csv-table:: Latent-input MVAR: false positives on real recordings made unrelated
   :header-rows: 1

   "Data","Data sets","p < 0.05","Any link","In a band: p < 0.05","In a band: any link"
   "Six people's EEG, 160 Hz","30","6.4%","7%","5.2%","2%"
   "Six people's EEG, 80 Hz","30","5.4%","3%","4.7%","3%"
   "Macaque trials paired at random","20","5.8%","0%","4.8%","2%"
   "EEG at 160 Hz, with too low an order (2) \*","30","7.6%","7%","6.1%","3%"
   "EEG at 160 Hz, mains left in (``clean=False``) \*","10","20.0%","90%","5.9%","0%"
   "EEG at 160 Hz, low-passed at 30 Hz","30","1.3%","0%","2.1%","1%"
   "EEG at 500 Hz, low-passed at 40 Hz \*","30","0.7%","0%","2.9%","0%"
   "EEG at 80 Hz, mixed \*","30","5.0%","7%","4.4%","1%"
   "The same, ``time_reversal=False`` \*","10","69.3%","100%","55.9%","93%"

Six channels each. The EEG has one channel from each of six people, for 40 s, high-passed at 1 Hz. It is typed as ECoG, so that the time-reversal control is off, unless it was low-passed, or mixed by a random matrix. Arguments are the defaults, but for ``n_latent=0`` in the rows with a star. The bands are 2 to 8, 8 to 13 and 13 to 30 Hz. ``python -m tests.benchmarks latent_mvar:real_null``
