"""The steps of the paper's sweep. The other samplers use some of them too."""
