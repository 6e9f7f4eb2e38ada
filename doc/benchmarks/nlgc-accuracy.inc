.. csv-table:: NLGC: recovery and false links in sparse networks
   :header-rows: 1

   "Scenario","Planted","Found","In the exact patches","Reported","Far false"
   "paper","130","99%","96%","126","0"
   "paper-mismatch","130","97%","93%","122","1"
   "focal","55","98%","89%","54","0"
   "dense","380","88%","61%","329","20"
   "faint","55","89%","75%","49","0"
   "background","55","100%","91%","55","0"
   "short","55","96%","87%","53","0"
   "miscalibrated","55","98%","80%","60","5"
   "correlated","55","100%","91%","55","0"
   "filtered","55","100%","91%","55","0"
   "eeg-planted","30","57%","37%","17","0"
   "all with links","1055","93%","78%","975","26"
   "null","0","","","0","0"
   "null-correlated","0","","","0","0"
   "null-miscalibrated","0","","","0","0"
   "eeg-null","0","","","0","0"
   "all without links","0","","","0","0"

Defaults, 84 patches, summed over 5 recordings (seeds 100 to 104) of each scenario of ``simulate_cortical_scenario``. Those named eeg have as background real EEG whose own links were destroyed. "Found" lets either end of a link move to one of its six nearest patches; "far false" links are not even that near to a planted one. ``python -m tests.benchmarks nlgc:accuracy``
