.. csv-table:: model_link_counts: the share of studies in which a term is significant at 0.05
   :header-rows: 1

   "Truth","Studies","age","condition","age:condition","Unconverged"
   "no effect, one count a condition","200","0.07","0.06","0.075","0"
   "no effect, four counts a condition","200","0.07","0.04","0.05","0"
   "older subjects double their links in the task","50","0.78","1","1","0"

Two groups of 12 subjects in two conditions, with about 12 links a count. In the second row, the effect of the condition varies between subjects. ``python -m tests.benchmarks compare:link_counts``
