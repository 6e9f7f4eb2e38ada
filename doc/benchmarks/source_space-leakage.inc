.. csv-table:: Leakage between unlinked neighbouring regions
   :header-rows: 1

   "sensors","signals","zero-lag correlation","latent_coherence","ladyns","ladyns, amplitude","ldfa"
   "MEG","dSPM, one signal a label","0.66","10","10","10","10"
   "MEG","``orthogonalize=False``","0.89","not run","not run","not run","not run"
   "MEG","source_epochs","0.03","0","0","0","0"
   "EEG","dSPM, one signal a label","0.79","10","10","10","10"
   "EEG","``orthogonalize=False``","0.95","not run","not run","not run","not run"
   "EEG","source_epochs","0.02","0","0","0","0"

Three adjacent patches hold independent sources, and six more lie elsewhere; 100 trials. The correlation is the largest canonical one between two regions (median). The other columns count the recordings, of 10, in which the method reports any link. ``python -m tests.benchmarks source_space:leakage``
