"""The released names of the recognition memory's classes."""

from dendmem.theory.wu import recognition, recognition_experiment, recognition_network

vars(recognition)["Circuit"] = recognition.RecognitionMemory
vars(recognition_experiment)["Inputs"] = recognition_experiment.PatternSource
vars(recognition_network)["Network"] = recognition_network.RecognitionNetwork
