.. csv-table:: Latent-input MVAR: recordings whose direction is known
   :header-rows: 1

   "Recording","Band","Link","Strength","Opposite link","Expected"
   "Parkinson's disease, off levodopa","21 to 32 Hz","SMA → STN","0.107 (significant)","0.041","cortex leads"
   "The same, on levodopa","21 to 32 Hz","SMA → STN","0.013","0.018","weak coupling"
   "Macaque, 2 channels","18 to 28 Hz","11 → 10","0.283 (significant)","0.058","11 leads"
   "Macaque, 15 channels","18 to 28 Hz","11 → 10","0.198 (significant)","0.003","11 leads"

Default arguments, then ``in_band``. The first recording has the supplementary motor area (SMA) and the subthalamic nucleus (STN) of one patient (West et al., 2020). The second is the example of the BSMART toolbox (Cui et al., 2008), whose expected direction is that of an ordinary model of two channels. ``python -m tests.benchmarks latent_mvar:known_links``
