"""The statistics: what is estimated from each sample and from each of its resamples."""
