.. csv-table:: Granger components: recordings whose direction is known
   :header-rows: 1

   "Recording","Expected","Peaks of the first pair","Held-out strength","p"
   "Parkinson's disease, off levodopa","SMA → STN","SMA → STN","0.158","0.002"
   "Macaque, 15 channels","11 → 10","11 → 10","0.271","0.002"

Default arguments, fitted to one half and tested on the other. A peak is the channel that correlates most with the component. The patient's recording, which is low-passed at 47 Hz, was resampled to 90 Hz. ``python -m tests.benchmarks granger_components:known_links``
