# Simulates a trial and writes R's numbers for it. Run from this folder: Rscript estimatr.R
library(estimatr)
set.seed(20240719)

n <- 120
trial <- data.frame(id = 1:n, x1 = round(rnorm(n), 3), x2 = round(runif(n), 3))
trial$block <- sample(1:9, n, replace = TRUE)
trial$village <- sample(1:20, n, replace = TRUE, prob = 1:20 + 4)
trial$chance <- round(0.2 + 0.6 * trial$x2, 2)
trial$half <- sample(rep(0:1, n / 2))
trial$third <- sample(rep(c(0, 0, 1), n / 3))
trial$tossed <- rbinom(n, 1, trial$chance)
trial$blocked <- ave(trial$id, trial$block, FUN = function(i) sample(rep_len(sample(0:1), length(i))))
trial$by_village <- sample(rep(0:1, 10))[trial$village]
trial$three <- sample(rep(0:2, n / 3))
trial$y <- round(5 + trial$x1 + trial$block / 3 + rnorm(20)[trial$village] + rnorm(n, sd = 1 + trial$half), 3)
trial$y_gaps <- ifelse(runif(n) < 0.2, NA, trial$y)
write.csv(trial, "trial.csv", row.names = FALSE, na = "")

inverse <- with(trial, ifelse(tossed == 1, 1 / chance, 1 / (1 - chance)))
row <- function(case, fit, term, with_interval = FALSE) {
  found <- tidy(fit)
  found <- found[found$term == term, ]
  if (!with_interval) found[c("conf.low", "conf.high", "p.value", "df")] <- NA
  data.frame(case, estimate = found$estimate, std_error = found$std.error, ci_low = found$conf.low,
             ci_high = found$conf.high, p_value = found$p.value, df = found$df)
}

# Section 4.3.1 of Davezies, Hollard and Vergara Merino, with base R's least squares.
paper <- function(case, d, p, x, strata = NULL) {
  z1 <- cbind(1, p / (1 - p), p, x / (1 - p), if (!is.null(strata)) p * model.matrix(~ 0 + factor(strata)))
  z0 <- z1 * (1 - p) / p
  fitted <- function(z, rows) {
    beta <- lm.fit(z[rows, ], trial$y[rows])$coefficients
    drop(z %*% ifelse(is.na(beta), 0, beta))
  }
  f1 <- fitted(z1, d == 1)
  f0 <- fitted(z0, d == 0)
  v <- (var(f1 - f0) + mean((trial$y - f1)^2 * d / p^2) + mean((trial$y - f0)^2 * (1 - d) / (1 - p)^2)) / n
  estimate <- mean(trial$y * d / p - trial$y * (1 - d) / (1 - p))
  data.frame(case, estimate, std_error = sqrt(v), ci_low = estimate - qnorm(0.975) * sqrt(v),
             ci_high = estimate + qnorm(0.975) * sqrt(v), p_value = 2 * pnorm(-abs(estimate) / sqrt(v)), df = NA)
}
x <- cbind(trial$x1, trial$x2)

ht <- row("horvitz-thompson", horvitz_thompson(y ~ tossed, trial, condition_prs = chance), "tossed")
ht$std_error <- NA # estimatr bounds the variance of the sample effect, which is another quantity
numbers <- rbind(
  row("welch", difference_in_means(y ~ half, trial), "half", TRUE),
  row("welch, a third treated", difference_in_means(y ~ third, trial), "third", TRUE),
  row("welch, gaps", difference_in_means(y_gaps ~ half, trial), "half", TRUE),
  row("welch, three arms", difference_in_means(y ~ three, trial, condition1 = 0, condition2 = 2), "three2", TRUE),
  row("hc0", lm_robust(y ~ half, trial, se_type = "HC0"), "half"),
  row("weighted hc0", lm_robust(y ~ tossed, trial, weights = inverse, se_type = "HC0"), "tossed"),
  row("weighted hc2", lm_robust(y ~ tossed, trial, weights = inverse, se_type = "HC2"), "tossed"),
  ht,
  row("cr0", lm_robust(y_gaps ~ by_village, trial, clusters = village, se_type = "CR0"), "by_village"),
  row("cr2", lm_robust(y_gaps ~ by_village, trial, clusters = village, se_type = "CR2"), "by_village"),
  row("fixed effects hc0", lm_robust(y_gaps ~ blocked + factor(block), trial, se_type = "HC0"), "blocked"),
  row("fixed effects hc2", lm_robust(y_gaps ~ blocked + factor(block), trial, se_type = "HC2"), "blocked"),
  paper("paper", trial$half, rep(0.5, n), x),
  paper("paper, own probabilities", trial$tossed, trial$chance, x),
  paper("paper, strata", trial$blocked, rep(0.5, n), x, trial$block)
)
numbers$made_with <- paste0("R ", getRversion(), ", estimatr ", packageVersion("estimatr"))
write.csv(numbers, "estimatr.csv", row.names = FALSE, na = "")
