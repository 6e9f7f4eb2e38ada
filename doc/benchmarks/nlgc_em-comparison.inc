.. csv-table:: NLGC beside pipelines that localise first
   :header-rows: 1

   "scenario","method","true","found","false, near","false, far","exact hits %","exact false alarms %","relaxed hits %","relaxed false alarms %"
   "paper","NLGC, default","26","26","0","0","100","0","100","0"
   "paper","NLGC, published","26","26","0","0","100","0","100","0"
   "paper","NLGC, published, guarded","26","26","0","0","100","0","100","0"
   "paper","MNE, sparse VAR","26","18","31","94","11.5","1.8","69.2","1.35"
   "paper","dSPM, sparse VAR","26","18","39","106","7.69","2.09","69.2","1.53"
   "paper","Champagne, sparse VAR","26","24","65","122","46.2","2.69","92.3","1.76"
   "paper","dSPM, full VAR","26","1","0","3","3.85","0.0432","3.85","0.0432"
   "paper","dSPM, time-reversed Granger","26","8","17","3","23.1","0.288","30.8","0.0432"
   "paper","LCMV, time-reversed Granger","26","10","10","13","11.5","0.331","38.5","0.187"
   "null","NLGC, default","0","0","0","0","","0","","0"
   "null","NLGC, published","0","0","0","10","","0.143","","0.143"
   "null","NLGC, published, guarded","0","0","0","0","","0","","0"
   "null","MNE, sparse VAR","0","0","0","145","","2.08","","2.08"
   "null","dSPM, sparse VAR","0","0","0","137","","1.97","","1.97"
   "null","Champagne, sparse VAR","0","0","0","97","","1.39","","1.39"
   "null","dSPM, full VAR","0","0","0","6","","0.0861","","0.0861"

All were run side by side, but on one recording of two scenarios only, since the published estimator is slow. It has the paper's 2 eigenmodes, and it and the VARs have the true order, 3. Tests are at a false discovery rate of 0.05. Relaxed scores, and ``found``, let either end of a link move to one of its six nearest patches. The paper's false-alarm rate counts against all absent links, of which 1 % is 70. Sparse VARs get the lasso and de-biasing of NLGC. mne-connectivity's net time-reversed Granger causality has no test: it ranks the pairs of the 28 most active patches and is told the true number of links. ``python -m tests.benchmarks nlgc_em:comparison``
