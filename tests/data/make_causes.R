# R's answers for competing risks: Rscript tests/data/make_causes.R > tests/data/causes.json
suppressMessages({library(survival); library(cmprsk); library(jsonlite)})

curves <- function(d, times, ...) {
  d$state <- factor(d$cause, 0:max(d$cause))
  fit <- eval(bquote(survfit(
    .(if (is.null(d$entry)) quote(Surv(time, state)) else quote(Surv(entry, time, state))) ~ 1,
    data = d, conf.type = "log-log", influence = TRUE, ..(list(...))), splice = TRUE))
  at <- findInterval(times, fit$time)
  tau <- max(times)
  # The influence has a first slice for the starting time, at which no cause has occurred.
  widths <- diff(pmin(c(fit$time, Inf), tau))
  slices <- tail(seq_len(dim(fit$influence.pstate)[2]), length(widths))
  weights <- if ("weights" %in% ...names()) d$weight else 1  # the influence is for a unit of weight
  lapply(seq_len(max(d$cause)) + 1, function(k) list(
    cif = fit$pstate[at, k], error = fit$std.err[at, k], low = fit$lower[at, k],
    high = fit$upper[at, k], lost = sum(fit$pstate[, k] * widths),
    lost_error = sqrt(sum((weights * fit$influence.pstate[, slices, k] %*% widths)^2))))
}
gray <- function(d, ...) unname(cuminc(d$time, d$cause, d$group, ...)$Tests[, c("stat", "pv", "df")])
tests <- function(d) list(
  plain = gray(d), stratified = gray(d, strata = d$stratum), rho = gray(d, rho = 1))

set.seed(17)
n <- 60
tied <- data.frame(
  time = sample(2:12, n, TRUE), cause = sample(0:3, n, TRUE), group = sample(1:3, n, TRUE),
  stratum = sample(1:2, n, TRUE), weight = round(runif(n, 0.2, 4), 1), id = 1:n)
tied$cause[tied$time == 12] <- rep_len(1:2, sum(tied$time == 12))  # two causes share the last of S
late <- transform(tied, entry = pmax(0, time - sample(1:12, n, TRUE)))
grid <- c(3, 6, 9, 12)

mgus <- with(mgus2, data.frame(
  time = ifelse(pstat == 1, ptime, futime), cause = ifelse(pstat == 1, 1, 2 * death),
  group = sex, stratum = age >= 70))
recurrence <- colon[colon$etype == 1, ]
death <- colon[colon$etype == 2, ]
trial <- data.frame(
  time = recurrence$time, cause = ifelse(recurrence$status == 1, 1, 2 * death$status),
  group = recurrence$rx, stratum = recurrence$node4)

cat(toJSON(digits = NA, auto_unbox = TRUE, list(
  tied = list(
    data = as.list(late), times = grid, plain = curves(tied, grid),
    entry = curves(late, grid, id = quote(id)),
    weights = curves(tied, grid, weights = quote(weight)), tests = tests(tied)),
  mgus2 = list(times = c(12, 120, 360), plain = curves(mgus, c(12, 120, 360)), tests = tests(mgus)),
  colon = list(
    times = c(365, 1826, 2900), plain = curves(trial, c(365, 1826, 2900)), tests = tests(trial)))))
