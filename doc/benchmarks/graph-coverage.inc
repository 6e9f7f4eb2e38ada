.. csv-table:: Partial-correlation graph: coverage of the simultaneous 95 % region
   :header-rows: 1

   "Recordings","Trials","random, all","random, absent","hub, all","hub, absent","chain, all","chain, absent"
   "3","5","0.942","0.947","0.958","0.957","0.957","0.957"
   "3","10","0.948","0.957","0.943","0.933","0.953","0.957"
   "3","20","0.972","0.977","0.958","0.962","0.943","0.938"
   "5","5","0.965","0.963","0.968","0.965","0.973","0.968"
   "5","10","0.945","0.947","0.953","0.953","0.955","0.953"
   "5","20","0.930","0.933","0.948","0.945","0.968","0.968"

The settings of Tables 2.1 and 2.2 of the thesis (30 channels, 50 times), for all edges and for the absent ones, with default options. Each figure is from 600 data sets, and so has a standard error of 0.009; the bootstrap is redrawn at every hundredth. The thesis reports 0.922 to 0.959. ``python -m tests.benchmarks graph:coverage``
