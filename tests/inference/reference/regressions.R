# Simulates a trial and writes estimatr's regressions for it. Run from this folder: Rscript regressions.R
library(estimatr)
set.seed(20240720)

n <- 360
trial <- data.frame(id = 1:n, x1 = round(rnorm(n), 3), x2 = round(rlnorm(n), 3), w = round(runif(n, 0.2, 3), 2))
trial$region <- paste0("r", sample(rep_len(1:4, n)))
trial$school <- paste0("s", sample(1:50, n, replace = TRUE))
trial$village <- sample(1:24, n, replace = TRUE, prob = (1:24)^2 + 20)
trial$district <- paste0("d", trial$village %% 3)
trial$chance <- round(0.25 + 0.5 * runif(n), 2)
trial$third <- sample(rep(c(0, 0, 1), n / 3))
trial$tossed <- rbinom(n, 1, trial$chance)
trial$by_village <- (trial$village %/% 3) %% 2
trial$three <- sample(rep(0:2, n / 3))
trial$y <- with(trial, 5 + x1 * (1 + third + three) + x2 + rnorm(24)[village] + rnorm(n, sd = 1 + third))
trial$y <- ifelse(runif(n) < 0.1, NA, round(trial$y, 3))
write.csv(trial, "regressions_trial.csv", row.names = FALSE, na = "")

trial$inverse <- with(trial, w * ifelse(tossed == 1, mean(chance) / chance, mean(1 - chance) / (1 - chance)))
fit <- function(treatment, estimator, controls, variance, weights) {
  clustered <- treatment == "by_village"
  seen <- trial[!is.na(trial$y), ]
  seen$arm <- factor(seen[[treatment]])
  arguments <- list(data = seen, se_type = if (!clustered) toupper(variance) else c(hc1 = "stata", hc2 = "CR2")[[variance]])
  if (weights != "") arguments$weights <- seen[[if (treatment == "tossed") "inverse" else weights]]
  if (clustered) arguments$clusters <- seen$village
  terms <- strsplit(controls, " ")[[1]]
  model <- if (estimator == "lin") {
    do.call(lm_lin, c(list(y ~ arm, covariates = reformulate(terms)), arguments))
  } else {
    do.call(lm_robust, c(list(reformulate(c("arm", terms), "y")), arguments))
  }
  found <- tidy(model)
  found <- found[found$term == paste0("arm", max(seen[[treatment]])), ]
  data.frame(treatment, estimator, controls, variance, weights, estimate = found$estimate, std_error = found$std.error,
             ci_low = found$conf.low, ci_high = found$conf.high, p_value = found$p.value, df = found$df)
}

models <- data.frame(
  estimator = c("hajek", "ancova", "ancova", "lin", "lin"),
  controls = c("", "x1 x2", "x1 school region", "x1 x2", "x1 region district")
)
cases <- merge(models, expand.grid(
  treatment = c("third", "three", "by_village", "tossed"), variance = c("hc1", "hc2"), weights = c("", "w"),
  stringsAsFactors = FALSE
))
cases <- cases[cases$treatment != "tossed" | cases$weights != "", ]
numbers <- do.call(rbind, with(cases, Map(fit, treatment, estimator, controls, variance, weights)))
numbers$made_with <- paste0("R ", getRversion(), ", estimatr ", packageVersion("estimatr"))
write.csv(numbers, "regressions.csv", row.names = FALSE, na = "")
