.. csv-table:: compare: one group without any link
   :header-rows: 1

   "Method","Against","Groups with a false link"
   "torus_graph","chance","0.04"
   "partial_correlation_graph","chance","0.05"
   "partial_correlation_graph","zero","0.05"

100 groups of 8 subjects, each simulated and fitted, at alpha = 0.05. ``python -m tests.benchmarks compare:one_group``
