.. csv-table:: Net flow in real EEG
   :header-rows: 1

   "","Measured"
   "Correlation between a person's runs: mean (range)","0.63 (0.30 to 0.88)"
   "Correlation between different people","0.10"
   "Study of planted links: found of 3","3, 3, 3, 3"
   "Study of planted links: wrong-way arrows","0, 0, 0, 0"
   "Study of planted links: arrows elsewhere","0, 1, 0, 2"
   "Study of untouched runs: arrows","0"
   "One run: planted links found","74%"
   "One run: wrong-way arrows","2 for 108 right"
   "One untouched run: arrows","3.79"
   "Of those, flowing the same way in the other run","96%"
   "Arrows in 12 runs whose links were destroyed","0"

Two runs of two minutes from each of 12 people, with 64 channels. In each of 4 studies (seeds from 100), three links are added through a wrong head to everyone's first run, and their reverse to the second; the runs are then compared in pairs. Either end may lie in one of the six nearest patches. Links are destroyed by moving each independent component to another time. The method was designed on these people. ``python -m tests.benchmarks net_flow:real``
