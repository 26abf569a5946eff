"""Finds the fewest sensors that do the job, after Domínguez-Jiménez et al."""
