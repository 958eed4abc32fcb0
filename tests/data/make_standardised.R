# Writes standardised.json: Rscript make_standardised.R
library(survival)
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 100)
deaths <- subset(colon, etype == 2)
deaths$entry <- floor(deaths$time * (deaths$id %% 5) / 8)
deaths$months <- ceiling(deaths$time / 180) * 180
times <- c(400, 1825)

# One resample, which holds each subject as many times as `counts` says.
set.seed(1)
counts <- tabulate(sample.int(nrow(deaths), replace = TRUE), nrow(deaths))
drawn <- deaths[rep(seq_len(nrow(deaths)), counts), ]

standardise <- function(response, terms, ties = "efron", weighted = FALSE) {
  drawn$w <- if (weighted) drawn$age / 61 else 1
  formula <- as.formula(paste(response, "~ age + node4 + factor(extent) +", terms))
  fit <- coxph(formula, drawn, weights = w, ties = ties, control = tight, robust = FALSE, model = TRUE)
  curves <- sapply(levels(drawn$rx), function(arm) {
    subjects <- transform(drawn, rx = factor(arm, levels(drawn$rx)))
    each <- summary(survfit(fit, subjects, se.fit = FALSE), times = times, extend = TRUE)$surv
    matrix(each, length(times)) %*% drawn$w / sum(drawn$w)
  })
  list(coefficients = as.list(coef(fit)), survival = t(curves))
}
answers <- list(
  plain = standardise("Surv(time, status)", "rx"),
  strata = standardise("Surv(time, status)", "rx + strata(sex)"),
  entry = standardise("Surv(entry, time, status)", "rx"),
  weights = standardise("Surv(time, status)", "rx", weighted = TRUE),
  ties = standardise("Surv(months, status)", "rx"),
  breslow = standardise("Surv(months, status)", "rx", "breslow"),
  by_arm = standardise("Surv(time, status)", "strata(rx)"),
  everything = standardise("Surv(entry, months, status)", "strata(rx, sex)", weighted = TRUE)
)
jsonlite::write_json(c(list(counts = counts), answers), "standardised.json", digits = NA, auto_unbox = TRUE)
