"""The released name of the plastic network's class."""

from dendmem.theory.federer import plastic

vars(plastic)["Circuit"] = plastic.PlasticCircuit
