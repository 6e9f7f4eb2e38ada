.. csv-table:: NLGC: how well the arrows of real EEG repeat
   :header-rows: 1

   "","NLGC","LCMV","Minimum norm"
   "Arrows a run","5.58","184","764"
   "In the person's other run: the same","31% (45 of 145)","56% (2709 of 4796)","57% (11304 of 19869)"
   "In the person's other run: reversed","1% (2 of 145)","4% (171 of 4796)","11% (2208 of 19869)"
   "In another person's run: the same","3%","17%","27%"
   "In another person's run: reversed","2%","9%","22%"
   "Kept when the first second is trimmed","74% (35 of 47)","88% (698 of 795)","92% (3712 of 4036)"
   "One-way arrows that stand in reversed time","0% (0 of 47)","0% (0 of 795)","0% (0 of 4036)"

Runs 3 and 7 of 13 people, with the amplifier's skew left in. Between runs, one end of an arrow may move to one of its six nearest patches, and a match that is as good both ways counts for neither. Another person's run gives the level of chance and of what all heads share. The last two rows need the very same patches, in the first run of 7 people. An artefact can repeat too: this is no measure of truth. These people also served to design NLGC's rules for real EEG, so other people may do worse. ``python -m tests.benchmarks nlgc_arrows:repeats``
