"""The thresholds at which a result gets a note, because the data say too little."""

FEW_CLUSTERS = 20  # in a sample; with fewer, a robust or bootstrap variance is too small
FEW_INFORMING_CLUSTERS = 5  # clusters with events, or with survivors, behind one estimate
FEW_EXPECTED_EVENTS = 5  # in an arm, under the null hypothesis; with fewer, the score is not normal
FEW_EVENTS_FOR_A_FIT = 20  # in an arm; with fewer, the delta method under-covers
FEW_EVENTS_PER_COEFFICIENT = 10  # with fewer, Cox's coefficients are biased away from 0
FEW_EVENTS_FOR_A_SHIFT = 30  # in an arm; with fewer, Park and Park's interval under-covers
FEW_WEIGHTED_EVENTS = 30  # effective events that a robust test needs under uneven weights
FEW_AT_RISK_EARLY = 10  # subjects at risk before the main intake, under delayed entry
FEW_AT_A_BANDS_END = 10  # events before a band's first point, or subjects after its last

# Adjusted numbers, from benchmarks/adjusted_coverage.py --tuning.
FEW_ADJUSTED_EVENTS = 5  # effective events in an arm by the time of a probability or quantile
FEW_ADJUSTED_SURVIVORS = 5  # effective subjects of an arm who are followed past that time
FEW_EVENTS_FOR_A_SUMMARY = 10  # effective events in an arm, for an area or a weighted hazard ratio
FEW_EVENTS_PER_COLUMN = 5  # in all the arms, for each coefficient, behind Cox's hazard ratio
FEW_EVENTS_PER_COLUMN_OF_CURVES = 3  # the same for Cox's curves; their resamples show overfitting

# Kish's effective sample size, as a share of the number of subjects.
NEARLY_EQUAL_WEIGHTS = 0.98
UNEVEN_WEIGHTS = 3 / 4
VERY_UNEVEN_WEIGHTS = 1 / 4

# Propensity weights.
EXTREME_PROPENSITY = 0.02  # a chance of an arm below which that arm says little of a subject
MANY_EXTREME_PROPENSITIES = 0.01  # the share of the target population that may have such a chance
FEW_EFFECTIVE_SUBJECTS = 15  # Kish's effective size of a weighted arm
IMBALANCE = 0.1  # a standardised difference; Austin (2009) takes a smaller one as negligible

HEAVY_TIES = 1 / 2  # the share of events that are tied with another
HARMFUL_BIAS = 0.4  # in standard errors; with more, a 95% interval covers less than 0.93
HIGH_PLATEAU = 1 / 3  # a curve that ends above this leaves too few quantiles for a shift
