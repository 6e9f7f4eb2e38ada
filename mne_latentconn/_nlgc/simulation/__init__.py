"""MEG and EEG from known cortical networks."""
