"""Rate models and closed forms. Nothing here needs NEURON."""
