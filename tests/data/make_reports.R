# R's answers for a classical report: Rscript make_reports.R > reports.json
library(survival)
library(jsonlite)

arm <- function(d, times, tau) {
  fit <- survfit(Surv(time, status) ~ 1, d, conf.type = "log-log")
  q <- quantile(fit, c(0.1, 0.25, 0.5))
  at <- summary(fit, times = times)
  mean <- summary(fit, rmean = tau)$table
  weibull <- survreg(Surv(time, status) ~ 1, d)
  b10 <- predict(weibull, d[1, ], type = "uquantile", p = 0.1, se.fit = TRUE)
  list(quantile = cbind(q$quantile, q$lower, q$upper), survival = cbind(at$surv, at$lower, at$upper),
       at_risk = at$n.risk, variance = at$std.err^2, mean = unname(mean[c("rmean", "se(rmean)")]),
       b10 = exp(b10$fit + c(0, -1, 1) * qnorm(0.975) * b10$se.fit), aic = AIC(weibull))
}

pair <- function(d, formula) {
  cox <- summary(coxph(formula, d))
  list(ratio = c(cox$conf.int[c(1, 3, 4)], cox$coefficients[5]), chisq = survdiff(formula, d)$chisq)
}

trial <- function(d, arm_name, reference, times, tau) {
  two <- d[d$arm %in% c(arm_name, reference), ]
  two$treated <- two$arm == arm_name
  list(arms = lapply(split(d, d$arm), arm, times, tau),
       plain = pair(two, Surv(time, status) ~ treated),
       stratified = pair(two, Surv(time, status) ~ treated + strata(stratum)),
       overall = c(survdiff(Surv(time, status) ~ arm, d)$chisq,
                   survdiff(Surv(time, status) ~ arm + strata(stratum), d)$chisq))
}

leukaemia <- transform(aml, arm = ifelse(x == "Maintained", "maintained", "control"),
                       stratum = time %% 2)
deaths <- transform(colon[colon$etype == 2, ], arm = as.character(rx), stratum = node4)

mgus <- transform(mgus2, time = ifelse(pstat == 1, ptime, futime),
                  cause = factor(ifelse(pstat == 1, 1, 2 * death), 0:2))
risks <- lapply(split(mgus, mgus$sex), function(d) {
  at <- summary(survfit(Surv(time, cause) ~ 1, d, conf.type = "log-log"), times = 120)
  cbind(at$pstate[2:3], at$lower[2:3], at$upper[2:3])
})

cat(toJSON(list(aml = trial(leukaemia, "maintained", "control", c(10, 30), 40),
                colon = trial(deaths, "Lev+5FU", "Obs", c(365, 1826), 1826),
                mgus2 = list(incidence = risks,
                             gray = with(mgus, cmprsk::cuminc(time, cause, sex))$Tests[, "stat"])),
           digits = 12, na = "null"), "\n")
