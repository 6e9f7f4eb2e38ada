"""NLGC as published (Soleimani et al. 2022): sparse EM and de-biased deviances."""
