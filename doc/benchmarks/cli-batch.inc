.. csv-table:: A batch of 12 EEG runs, killed and started again
   :header-rows: 1

   "batch","runs skipped","links","largest change in strength","same links.csv"
   "unbroken","0","53","0","True"
   "killed after 6, resumed with two jobs","6","53","0","True"

Each is compared with the unbroken batch. To keep this quick, the runs are cropped and the model is small: ``--tmax 40 --spacing ico3 --order 2 --max-components 6 --no-split-half --no-report``. ``python -m tests.benchmarks cli:batch``
