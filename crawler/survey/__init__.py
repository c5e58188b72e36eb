"""The weighted sample: its replicates, strata, subsamples and calibration."""
