"""The count of cores, which is how many workers a batch has by default."""

from fuzzyopt.processes import cores as cores
