.. csv-table:: NLGC: links planted in real EEG
   :header-rows: 1

   "","NLGC","LCMV","Minimum norm"
   "Found","97% (38 of 39)","97% (38 of 39)","97% (38 of 39)"
   "Wrong-way arrows for each right one","0.05 (2 for 43)","0.14 (75 for 520)","0.34 (222 for 650)"
   "Other arrows a recording","3.69","429","769"

Three links are added through a wrong head to a run of each of 13 people (seeds 100 to 112). Each source is real EEG with 5 % of the run's power, and a seed explains 40 % of its target. Either end may lie in one of the six nearest patches, so many arrows find some links by chance. Other arrows include the run's own links. ``python -m tests.benchmarks nlgc_arrows:planted``
