# Writes proportional_hazards.json: Rscript make_proportional_hazards.R
library(survival)
data(alloauto, package = "KMsurv")
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)

by_age <- transform(subset(flchain, futime > 0), exit = age + futime / 365.25)
models <- list(
  alloauto = list(Surv(time, delta) ~ factor(type), alloauto),
  lung = list(Surv(time, status) ~ sex, lung),
  veteran_four_arms = list(Surv(time, status) ~ celltype, veteran),
  veteran_strata = list(Surv(time, status) ~ trt + strata(celltype), veteran),
  veteran_covariates = list(Surv(time, status) ~ trt + karno + celltype, veteran),
  gbsg_years = list(Surv(ceiling(rfstime / 365.25), status) ~ hormon, gbsg),
  flchain_entry = list(Surv(age, exit, death) ~ sex, by_age)
)
zph <- lapply(models, function(model) {
  sapply(c("efron", "breslow"), simplify = FALSE, function(ties) {
    fit <- coxph(model[[1]], model[[2]], ties = ties, control = tight, x = TRUE)
    sapply(c("km", "identity", "rank", "log"), simplify = FALSE, function(transform) {
      I(unname(cox.zph(fit, transform, global = FALSE)$table[, "chisq"]))
    })
  })
})

# cox.zph has no robust variance. This one is built from coxph's score residuals, in a model with
# the column x * time, at the fit without it.
robust <- function(d) {
  fit <- coxph(Surv(time, status) ~ x, d, weights = w, control = tight)
  long <- survSplit(Surv(time, status) ~ ., d, cut = unique(d$time[d$status == 1]))
  long$changing <- long$x * long$time
  wider <- coxph(Surv(tstart, time, status) ~ x + changing, long, weights = w, robust = FALSE,
                 init = c(coef(fit), 0), control = coxph.control(iter.max = 0))
  scores <- residuals(wider, "score", weighted = TRUE, collapse = long$id)
  information <- solve(wider$var)
  efficient <- scores[, 2] - scores[, 1] * information[1, 2] / information[1, 1]
  sum(efficient)^2 / sum(efficient^2)
}
sandwich <- list(
  pairs = robust(transform(diabetic, x = trt, w = 1)),
  weights = robust(transform(veteran, x = trt, w = karno / 50, id = seq_along(trt)))
)

rho <- lapply(models[c("alloauto", "veteran_four_arms", "veteran_strata", "gbsg_years")], function(model) {
  sapply(c(0.5, 1, 2), function(rho) survdiff(model[[1]], model[[2]], rho = rho)$chisq)
})
jsonlite::write_json(list(zph = zph, sandwich = sandwich, rho = rho), "proportional_hazards.json",
                     digits = NA, auto_unbox = TRUE)
