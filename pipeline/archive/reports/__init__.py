"""The record of a job that `--report` writes and `lumalift verify` checks."""
