"""The values of a row's ``kind``."""

QUANTILE, SURVIVAL, RESTRICTED_MEAN = "quantile", "survival", "restricted mean"
INCIDENCE, TIME_LOST = "incidence", "time lost"
FOLLOW_UP, SHAPE, SCALE, AIC = "follow-up", "shape", "scale", "aic"
MEAN_RATIO, SHIFT = "restricted mean ratio", "shift"
HAZARD_RATIO, STRATIFIED_HAZARD_RATIO = "hazard ratio", "stratified hazard ratio"
LOG_RANK, STRATIFIED_LOG_RANK = "log-rank", "stratified log-rank"
GRAY, STRATIFIED_GRAY = "gray", "stratified gray"

PROBABILITIES = SURVIVAL, INCIDENCE
AREAS = RESTRICTED_MEAN, TIME_LOST
OF_CURVES = QUANTILE, *PROBABILITIES, *AREAS
HAZARD_RATIOS = HAZARD_RATIO, STRATIFIED_HAZARD_RATIO
RATIOS = MEAN_RATIO, *HAZARD_RATIOS
GRAYS = GRAY, STRATIFIED_GRAY
TESTS = LOG_RANK, STRATIFIED_LOG_RANK, *GRAYS
