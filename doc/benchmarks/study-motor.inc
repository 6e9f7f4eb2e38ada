.. csv-table:: Movement against rest, in real 64-channel EEG
   :header-rows: 1

   "","PhysioNet motor recordings"
   "Subjects","13"
   "CPU seconds","141"
   "Yardsticks","392"
   "Peak MB","664"
   "Clean seconds in a condition, median","119"
   "Links with an arrow in a fit, median","2"
   "Net flows: significant; smallest corrected p","1 of 6972; 0.047"
   "Link counts: significant; smallest corrected p","0 of 114; 0.68"

One job, from the start of Python to the written report: ``mne-latentconn study "S{subject}R{run}.edf" --select run=3,7 --conditions move=T1,T2 rest=T0 --tmax 4 --bands alpha beta --out motor``. ``python -m tests.benchmarks study:motor``
