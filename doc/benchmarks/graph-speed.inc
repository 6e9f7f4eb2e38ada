.. csv-table:: Partial-correlation graph: time and memory
   :header-rows: 1

   "Channels","Trials","Times","Yardsticks","Data (MB)","Peak beyond the data (MB)"
   "192","500","50","32","192","232"
   "64","100","50","2.75","12.8","20.9"
   "64","1000","50","5.74","128","154"
   "64","100","500","6.89","128","154"

Five recordings and 1000 draws. ``python -m tests.benchmarks graph:speed``
