.. csv-table:: Net flow in one recording of a crowded cortex
   :header-rows: 1

   "","Links found","Right arrows","Wrong-way","Unrelated"
   "EEG","8%","8","0","2"
   "MEG","25%","38","0","7"

``simulate_crowded_cortex`` with 30 links, through a wrong head; 4 seeds from 100. Either end may lie in one of the six nearest patches. ``python -m tests.benchmarks net_flow:crowded``
