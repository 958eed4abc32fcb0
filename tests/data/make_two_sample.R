# Writes two_sample.json: Rscript make_two_sample.R path/to/lung.csv
library(survival)
library(km.ci)
z <- function(time, event, group, count) {
  rows <- rep(seq_along(time), count)
  test <- survdiff(Surv(time[rows], event[rows]) ~ group[rows])
  (test$obs[1] - test$exp[1]) / sqrt(test$var[1, 1])
}
tied <- z(rep(1:5, 4), rep(c(1, 0), each = 5, times = 2), rep(1:2, each = 10),
          c(20000, 15000, 9000, 16000, 10000, rep(6000, 5), 20400, 15100, 9000, 15500, 10000, rep(6000, 5)))
late <- coxph(Surv(c(0, 0, 2, 3, 0, 1, 0, 4), c(2, 5, 6, 9, 3, 4, 7, 8), c(1, 0, 1, 1, 1, 1, 0, 1)) ~ rep(1:2, each = 4))
wald <- summary(survfit(Surv(time, status) ~ x, aml), rmean = 40)$table[, c("rmean", "se(rmean)")]
eyes <- survfit(Surv(c(1, 2, 2, 3, 5, 6, 7, 9), c(1, 1, 0, 1, 1, 0, 1, 0)) ~ 1,
                cluster = c(1, 1, 2, 3, 2, 4, 4, 3), robust = TRUE)
d <- read.csv(commandArgs(TRUE)[1])
band <- km.ci(survfit(Surv(time, status) ~ 1, d), tl = 60, tu = 655, method = "epband")
kept <- band$time >= 60 & band$time <= 655 & !is.na(band$lower)
reach <- ((band$upper - band$lower) / 2 / (band$surv * band$std.err))[kept]
writeLines(jsonlite::toJSON(list(
  tied_z = tied, entry_chi_squared = late$score, rmean = unname(wald),
  cluster_error = summary(eyes, times = c(2, 5, 7))$std.err, nair_multiple = median(reach)
), digits = I(14), auto_unbox = TRUE), "two_sample.json")
