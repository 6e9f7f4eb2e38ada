.. csv-table:: NLGC beside pipelines that localise first
   :header-rows: 1

   "scenario","method","true","found","false, near","false, far","exact hits %","exact false alarms %","relaxed hits %","relaxed false alarms %"
   "paper","NLGC, Whittle","26","26","0","0","96.2","0","100","0"
   "paper","NLGC, published","26","21","11","12","65.4","0.331","80.8","0.173"
   "paper","NLGC, published, guarded","26","19","4","9","53.8","0.187","73.1","0.13"
   "paper","MNE, sparse VAR","26","19","50","108","23.1","2.27","73.1","1.55"
   "paper","dSPM, sparse VAR","26","22","47","128","23.1","2.52","84.6","1.84"
   "paper","Champagne, sparse VAR","26","23","65","127","65.4","2.76","88.5","1.83"
   "paper","dSPM, full VAR","26","0","0","0","0","0","0","0"
   "paper","dSPM, time-reversed Granger","26","8","10","12","15.4","0.317","30.8","0.173"
   "paper","LCMV, time-reversed Granger","26","1","1","25","0","0.374","3.85","0.36"
   "null","NLGC, Whittle","0","0","0","0","","0","","0"
   "null","NLGC, published","0","0","0","35","","0.502","","0.502"
   "null","NLGC, published, guarded","0","0","0","0","","0","","0"
   "null","MNE, sparse VAR","0","0","0","147","","2.11","","2.11"
   "null","dSPM, sparse VAR","0","0","0","130","","1.86","","1.86"
   "null","Champagne, sparse VAR","0","0","0","100","","1.43","","1.43"
   "null","dSPM, full VAR","0","0","0","6","","0.0861","","0.0861"

All were run side by side, but on one recording of two scenarios only, since the published estimator is slow. It has the paper's 2 eigenmodes, and it and the VARs have the true order, 3. Tests are at a false discovery rate of 0.05. Relaxed scores, and ``found``, let either end of a link move to one of its six nearest patches. The paper's false-alarm rate counts against all absent links, of which 1 % is 70. Sparse VARs get the lasso and de-biasing of NLGC. mne-connectivity's net time-reversed Granger causality has no test: it ranks the pairs of the 28 most active patches and is told the true number of links. ``python -m tests.benchmarks nlgc_em:comparison``
