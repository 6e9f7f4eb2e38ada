.. csv-table:: How often the 95 % intervals of all edges hold the truth at once
   :header-rows: 1

   "Recordings","Trials","random, all","random, absent","hub, all","hub, absent","chain, all","chain, absent"
   "3","5","0.90","0.92","0.99","0.99","0.99","0.99"
   "5","10","0.94","0.93","0.91","0.91","0.95","0.95"

The settings of Tables 2.1 and 2.2 of the thesis (30 channels, 50 times), for all edges and for the absent ones, with default options. Each figure is from 100 data sets, and so has a standard error of 0.02; the bootstrap is drawn once for them. The thesis reports 0.92 to 0.96. ``python -m tests.benchmarks graph:coverage``
