# Writes propensity.json: Rscript make_propensity.R
library(survival)
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100, timefix = FALSE)

weigh <- function(data, model, target) {
  e <- fitted(glm(model, binomial, data, control = glm.control(1e-13)))
  tilt <- switch(target, everyone = 1, treated = e, overlap = e * (1 - e))
  data$w <- tilt / ifelse(data$treated, e, 1 - e)
  data
}
# The sample, and two resamples whose counts the tests can work out too.
each_resample <- function(data, answer) {
  row <- seq_len(nrow(data))
  counts <- list(rep(1, nrow(data)), row^2 %% 7 %% 4, row^2 %% 11 %% 3)
  sapply(c("everyone", "treated", "overlap"), simplify = FALSE, function(target) {
    lapply(counts, function(count) answer(data[rep(row, count), ], target))
  })
}

breast <- each_resample(transform(gbsg, treated = hormon == 1), function(data, target) {
  data <- weigh(data, treated ~ age + meno + size + nodes + pgr + factor(grade), target)
  curves <- survfit(Surv(rfstime, status) ~ I(!treated), data, weights = w)
  unname(c(
    exp(coef(coxph(Surv(rfstime, status) ~ treated, data, weights = w, control = tight))),
    summary(curves, times = 1825)$surv,
    summary(curves, rmean = 1825)$table[, "rmean"],
    quantile(curves, 0.25)$quantile
  ))
})

plasma <- transform(mgus2, treated = sex == "F", time = ifelse(pstat == 1, ptime, futime),
                    cause = factor(ifelse(pstat == 1, 1, 2 * death), 0:2))
plasma <- each_resample(plasma, function(data, target) {
  data <- weigh(data, treated ~ age + dxyr, target)
  curves <- survfit(Surv(time, cause) ~ I(!treated), data, weights = w, se.fit = FALSE)
  summary(curves, times = 120)$pstate[, 2]
})

writeLines(jsonlite::toJSON(list(gbsg = breast, mgus2 = plasma), digits = 12), "propensity.json")
