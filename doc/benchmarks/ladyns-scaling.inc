.. csv-table:: LaDynS: large recordings
   :header-rows: 1

   "Task","Trials","Channels","Times","Yardsticks","Peak MB"
   "One fit","1000","25 + 25","50","1.3","61.8"
   "One fit","10000","25 + 25","50","7.18","427"
   "One fit","1000","25 + 25","500","6.96","411"
   "The default call","500","384 + 384","50","44.6","381"

Memory is what the call takes beside the Epochs. Times include the tracing of memory. ``python -m tests.benchmarks ladyns:scaling``
