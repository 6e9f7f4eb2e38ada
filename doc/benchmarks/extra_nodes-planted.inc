.. csv-table:: NLGC with extra nodes, in real EEG
   :header-rows: 1

   "","Measured"
   "Arrows found from a stimulus to its two followers","20 of 24"
   "Arrows found from a source to a muscle","12 of 12"
   "Arrows of those channels that point the wrong way","0"
   "Links of those channels with other patches","4"
   "Unrelated channels with any link","0 of 48"
   "The followers seem linked, without extra nodes","12 of 12"
   "The followers seem linked, with them","2 of 12"

Three sources are added through a wrong head to two minutes of EEG from each of 12 people (seeds from 100), each with 5 % of the power. All signals are real EEG from another laboratory. The stimulus explains half of each follower, 12 to 50 ms later, and the third source a fifth of the muscle. An end may lie in one of the six nearest patches. ``python -m tests.benchmarks extra_nodes:planted``
