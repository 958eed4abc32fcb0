# Writes cox_regression.json: Rscript make_cox_regression.R
library(survival)
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)
both_rules <- function(formula, data, robust = FALSE) {
  if (is.null(data[["w"]])) data$w <- 1
  if (is.null(data$id)) data$id <- seq_len(nrow(data))
  sapply(c("efron", "breslow"), simplify = FALSE, function(ties) {
    fit <- if (robust) {
      coxph(formula, data, weights = w, cluster = id, ties = ties, control = tight)
    } else {
      coxph(formula, data, weights = w, ties = ties, control = tight)
    }
    list(coefficients = I(unname(coef(fit))), covariance = fit$var, log_likelihoods = fit$loglik)
  })
}

# The three small data sets of survival's "validate" vignette, whose answers are derived there.
tiny <- list(
  ties = data.frame(time = c(1, 1, 6, 6, 8, 9), event = c(1, 0, 1, 1, 0, 1), x = c(1, 1, 1, 0, 0, 0)),
  entry = data.frame(entry = c(1, 2, 5, 2, 1, 7, 3, 4, 8, 8), time = c(2, 3, 6, 7, 8, 9, 9, 9, 14, 17),
                     event = c(1, 1, 1, 1, 1, 1, 1, 0, 0, 0), x = c(1, 0, 0, 1, 0, 1, 1, 1, 0, 0)),
  weights = data.frame(time = c(1, 1, 2, 2, 2, 2, 3, 4, 5), event = c(1, 0, 1, 1, 1, 0, 0, 1, 0),
                       x = c(2, 0, 1, 1, 0, 1, 0, 1, 0), w = c(1, 2, 3, 4, 3, 2, 1, 2, 1))
)
validation <- lapply(tiny, function(d) {
  formula <- if (is.null(d$entry)) Surv(time, event) ~ x else Surv(entry, time, event) ~ x
  list(data = as.list(d), fits = both_rules(formula, d, robust = !is.null(d$w)))
})

by_age <- transform(subset(flchain, futime > 0), exit = age + futime / 365.25)
real <- list(
  gbsg = both_rules(Surv(rfstime, status) ~ hormon + age + meno + size + nodes + pgr + factor(grade), gbsg),
  rotterdam = both_rules(Surv(dtime, death) ~ chemo + age + nodes + pgr + er + strata(size), rotterdam),
  cgd = both_rules(Surv(tstart, tstop, status) ~ treat + age + steroids, cgd, robust = TRUE),
  flchain = both_rules(Surv(age, exit, death) ~ sex + kappa + lambda + mgus, by_age)
)

# Generated data, heavily tied, under every mix of the four options.
set.seed(2)
n <- 120
made <- data.frame(time = sample(2:9, n, TRUE), event = rbinom(n, 1, 0.7), arm = sample(0:2, n, TRUE),
                   x = round(rnorm(n), 2), level = sample(c("a", "b", "c"), n, TRUE),
                   weights = sample(c(0.25, 1, 1.5, 7), n, TRUE), cluster = sample(50, n, TRUE))
made$entry <- floor(made$time * runif(n))
made$strata <- made$cluster %% 3
mixes <- expand.grid(entry = 0:1, weights = 0:1, strata = 0:1, cluster = 0:1)
designs <- lapply(split(mixes, seq_len(nrow(mixes))), function(mix) {
  d <- with(made, data.frame(time, event, arm, x, level, start = entry * mix$entry, w = weights^mix$weights,
                             s = strata * mix$strata, id = if (mix$cluster) cluster else 1:n))
  robust <- mix$weights || mix$cluster
  list(
    options = I(names(mix)[mix == 1]),
    fits = both_rules(Surv(start, time, event) ~ factor(arm) + x + level + strata(s), d, robust),
    pair = both_rules(Surv(start, time, event) ~ arm + strata(s), subset(d, arm < 2), robust),
    by_arm = lapply(both_rules(Surv(start, time, event) ~ x + level + strata(s, arm), d), `[`, -2)
  )
})
writeLines(jsonlite::toJSON(list(
  validation = validation, real = real, made = as.list(made), designs = unname(designs)
), digits = I(12), auto_unbox = TRUE), "cox_regression.json")
