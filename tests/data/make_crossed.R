# Writes crossed.json, for clusters that cross strata: Rscript make_crossed.R
library(survival)
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)
answers <- function(d) {
  fit <- coxph(Surv(t, e) ~ arm + strata(sex), d, cluster = clinic, control = tight)
  list(data = as.list(d), ratio = unname(exp(c(coef(fit), confint(fit)))), score = c(fit$rscore))
}

# Each clinic of the file has one arm. In the generated trial most have both, and times are tied.
set.seed(1)
n <- 150
trial <- data.frame(clinic = sample(25, n, TRUE), sex = sample(c("F", "M"), n, TRUE),
                    arm = sample(c("a", "b"), n, TRUE), e = rbinom(n, 1, 0.8))
trial$t <- ceiling(10 * rexp(n, rgamma(25, 2, 2)[trial$clinic] * ifelse(trial$sex == "F", 1, 3)))
writeLines(jsonlite::toJSON(list(
  clinics = answers(read.csv("files/cases/clinics.csv")), trial = answers(trial)
), digits = I(15), auto_unbox = TRUE), "crossed.json")
