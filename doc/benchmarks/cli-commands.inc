.. csv-table:: The command line, on its first run
   :header-rows: 1

   "command","CPU s","yardsticks","peak MB","brain and split-half figures","outcome"
   "demo","17.4","47.2","494","yes","Found 5 of 5 planted links, and 0 false links among 6972 possible."
   "nlgc S001R03.edf","16.9","45.6","410","yes","3 links"

Default options, from the start of Python to the written report, with empty caches for the template and for compiled code. S001R03 is two minutes of 64-channel EEG. ``python -m tests.benchmarks cli:commands``
