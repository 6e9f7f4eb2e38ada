.. csv-table:: NLGC on a 10 mm grid: three links between well-seen sources
   :header-rows: 1

   "","Found","By patch centres","Median error","Repeats","Reversed","Unrelated","Links in nulls","Yardsticks"
   "EEG, BEM, quiet","94%","44%","10 mm","0","0","0","0","3.09"
   "EEG, BEM, busy","100%","50%","8 mm","2","0","0","0","3.61"
   "EEG, sphere, quiet","100%","28%","10 mm","0","0","0","0","2.65"
   "EEG, sphere, busy","83%","28%","12 mm","0","0","0","1","3.36"
   "MEG, BEM, quiet","100%","67%","8 mm","0","2","0","0","13.2"
   "MEG, BEM, busy","100%","83%","7 mm","2","0","0","0","5.98"
   "MEG, sphere, quiet","100%","56%","7 mm","0","1","0","0","12.7"
   "MEG, sphere, busy","100%","50%","7 mm","2","0","1","0","7.39"
   "Real EEG, unlinked","","","","","","","1","1.69"

Defaults, on two minutes of 64 electrodes or 204 gradiometers (seeds 100 to 105). Six dipoles lie anywhere in the brain, off the grid, at least 4 cm apart, in random orientations and with a visibility of 0.5 or more. A seed explains 40 % of its target. In a quiet brain each has 15 % of the signal, and the sensor noise is as strong as all of that. In a busy one each has 3 %, beside 84 other rhythmic sources and the whole cortex. Boundary elements always make the data, with a skull that conducts 2.5 times as well as assumed and sensors some 5 mm away. A link is found if both fitted ends of an arrow, or both centres of its patches, lie within 2 cm. Further arrows are counted over a row's 18 links: those within 4 cm of a link that has one already, those that point back along a link, and the rest. A row has 3 nulls, with the same kind of sources unlinked, in which lines count as well as arrows. The last has runs of 5 people, whose independent components are moved to other times, on the template's grid. ``python -m tests.benchmarks volume:recovery``
