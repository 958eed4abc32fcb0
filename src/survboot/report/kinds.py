"""The values of a row's ``kind``."""

QUANTILE, SURVIVAL, RESTRICTED_MEAN = "quantile", "survival", "restricted mean"
JOINED_MEAN = "joined restricted mean"
INCIDENCE, TIME_LOST = "incidence", "time lost"
FOLLOW_UP, SHAPE, SCALE, AIC = "follow-up", "shape", "scale", "aic"
OWN_STATISTIC, OWN_RATIO = "statistic", "ratio"  # the rows that `statistics` adds
MEAN_RATIO, SHIFT = "restricted mean ratio", "shift"
HAZARD_RATIO, STRATIFIED_HAZARD_RATIO = "hazard ratio", "stratified hazard ratio"
LOG_RANK, STRATIFIED_LOG_RANK = "log-rank", "stratified log-rank"
WEIGHTED_LOG_RANK = "weighted log-rank"  # with Fleming and Harrington's weights
STRATIFIED_WEIGHTED_LOG_RANK = "stratified weighted log-rank"
GRAY, STRATIFIED_GRAY = "gray", "stratified gray"
STRATIFIED = "stratified "  # what comes before the kind of a stratified row

# The lines that count subjects. They are in `to_dict()["groups"]`, and not among the rows.
SUBJECTS, EVENTS, CENSORED, AT_RISK = "subjects", "events", "censored", "at risk"
COUNTS = SUBJECTS, EVENTS, CENSORED, AT_RISK

PROBABILITIES = SURVIVAL, INCIDENCE
AREAS = RESTRICTED_MEAN, JOINED_MEAN, TIME_LOST
OF_CURVES = QUANTILE, *PROBABILITIES, *AREAS
HAZARD_RATIOS = HAZARD_RATIO, STRATIFIED_HAZARD_RATIO
RATIOS = MEAN_RATIO, *HAZARD_RATIOS, OWN_RATIO
OWN = OWN_STATISTIC, OWN_RATIO
OF_A_FIT = QUANTILE, SURVIVAL, RESTRICTED_MEAN, MEAN_RATIO, SHAPE, SCALE, AIC  # under `family`
WEIGHTED_LOG_RANKS = WEIGHTED_LOG_RANK, STRATIFIED_WEIGHTED_LOG_RANK
LOG_RANKS = LOG_RANK, STRATIFIED_LOG_RANK, *WEIGHTED_LOG_RANKS
GRAYS = GRAY, STRATIFIED_GRAY
TESTS = *LOG_RANKS, *GRAYS
