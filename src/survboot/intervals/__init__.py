"""The interval for a statistic: recommended, classical or by Efron's bootstrap."""
