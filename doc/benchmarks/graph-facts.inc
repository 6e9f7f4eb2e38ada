.. csv-table:: Edges in real recordings
   :header-rows: 1

   "Recording","Pairs","Mean partial correlation","Significant"
   "Scalp EEG, three runs","under 4 cm","0.28","90 of 106"
   "Scalp EEG, three runs","4 to 8 cm","0.00","125 of 317"
   "Scalp EEG, three runs","over 8 cm","-0.00","70 of 1593"
   "ECoG strip","neighbours","0.59","1 of 5"
   "ECoG strip","others","-0.00","0 of 10"
   "Textbook ECoG","the two electrodes","-0.00","0 of 1"

The strip has an average reference, so only its strongest edge passes the margin for lost dimensions, as the result warns. The textbook ECoG is known to share nothing but its evoked response. ``python -m tests.benchmarks graph:facts``
