.. csv-table:: model_link_counts: the share of studies in which a term is significant at 0.05
   :header-rows: 1

   "Truth","Studies","age","condition","age:condition","condition:kind","Unconverged"
   "no effect","600","0.047","0.042","0.042","","0"
   "no effect, four counts a condition","200","0.025","0.030","0.030","","0"
   "no effect, variance 8 times the mean","200","0.060","0.050","0.015","","6"
   "no effect, negative binomial","300","0.040","0.050","0.037","","31"
   "no effect, fractional","400","0.058","0.028","0.035","","0"
   "no effect, fractional, 1.5 links a count","200","0.020","0.025","0.015","","0"
   "no effect, fractional, nine kinds","100","0.020","0.030","0.020","0.000","0"
   "older subjects double their links in the task","30","0.833","1.000","1.000","","0"
   "the same, fractional","30","0.833","1.000","1.000","","0"

Two groups of 12 subjects in two conditions. Unless a row says otherwise, there is one count a condition, of about 12 links, with twice the variance of Poisson counts. In the second row, the effect of the condition varies between subjects. The last two rows have four counts a condition. In fractional counts, each link counts for a random share. A share of 0.05 has a standard error of 0.009 in 600 studies, and of 0.015 in 200. ``python -m tests.benchmarks compare:link_counts``
