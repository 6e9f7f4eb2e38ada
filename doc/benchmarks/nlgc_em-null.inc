.. csv-table:: Published NLGC: the de-biased deviance of an absent link
   :header-rows: 1

   "eigenmodes","degrees of freedom","mean","variance","% below 0.05","% below 0.01","Kolmogorov-Smirnov p"
   "1","2","1.94","3.38","3.33","0.667","0.36"
   "2","8","8.34","17.6","4","2","0.552"
   "4","32","33.3","75.3","8.67","1.33","0.299"

150 recordings a row, of 1000 samples from three patches with overlapping random fields and one true link, at order 2 and the largest automatic penalty. The model holds exactly. A chi-square has its degrees of freedom as mean, and twice that as variance. ``python -m tests.benchmarks nlgc_em:null``
