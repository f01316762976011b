"""The matches that a user has analysed: storage, jobs, corrections, statistics and exports."""
