.. csv-table:: Time and memory
   :header-rows: 1

   "Channels","Trials","Times","Seconds","Data (MB)","Peak beyond the data (MB)"
   "32","100","50","0.356","6.4","9.58"
   "64","100","50","0.87","12.8","19.6"

Five recordings with default options, on one core (AMD EPYC) on which a :ref:`yardstick <benchmarks>` is 0.37 s. ``python -m tests.benchmarks graph:speed``
