.. csv-table:: LDFA-H: false positives in real recordings made unrelated
   :header-rows: 1

   "Groups","Data sets","With a cluster at p ≤ 0.05","With a leader too"
   "Two people's alpha amplitudes, trials in their recorded order","20","0","0"
   "Two people's unfiltered EEG, trials in their recorded order","20","0","0"
   "Two people's alpha amplitudes, trials paired at random","20","0","0"
   "Macaque field potentials, trials paired at random","20","0","0"
   "All of the above","80","0","0"
   "Four people's EEG mixed into both: coupled, with no lag","20","20","0"

The EEG is drawn from 13 people of PhysioNet's motor recordings, in 90 trials of 1.25 s: eight central channels of one person against eight posterior ones of another. The field potentials are 8 against 7 sites in the 137 trials of BSMART's example. All settings are tuned, with 39 permutations. ``python -m tests.benchmarks ldfa:unrelated``
