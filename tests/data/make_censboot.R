# Writes censboot.json, replicates of R's boot::censboot as counts: Rscript make_censboot.R
library(survival)
library(boot)
set.seed(1)
d <- data.frame(time = c(1, 2, 2, 2, 3, 4, 5, 6), status = c(1, 1, 1, 0, 0, 1, 1, 0))
code <- function(x) sum(10^(match(x[, 1] + (1 - x[, 2]) / 2, c(1, 2, 2.5, 3.5, 4, 5, 6.5)) - 1))
lifetimes <- survfit(Surv(time, status) ~ 1, d)
censorings <- survfit(Surv(time - 0.001 * status, 1 - status) ~ 1, d)
laws <- lapply(c(conditional = "cond", weird = "weird"), function(sim) {
  codes <- censboot(d, code, R = 50000, F.surv = lifetimes, G.surv = censorings, sim = sim)$t
  # The joint counts on pairs of rows keep the file small.
  lapply(1:6, function(row) tabulate(codes %/% 10^(row - 1) %% 100 + 1, 100))
})
writeLines(jsonlite::toJSON(laws), "censboot.json")
