"""Work on whole cohorts, which takes many cores or many machines."""
