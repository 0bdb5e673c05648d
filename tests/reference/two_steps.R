# Writes two_steps.json: the best two steps in two_steps.csv (simulated), by fitting every pair of cutpoints.
# Run from this folder: Rscript two_steps.R   (needs survival)
library(survival)
set.seed(2)
n <- 300
d <- data.frame(marker = round(rnorm(n), 2), age = round(rnorm(n, 60, 10)), arm = rbinom(n, 1, 0.5))
risk <- 0.7 * (d$marker <= -0.6) + 0.5 * (d$marker > 0.7) + 0.02 * (d$age - 60) - 0.3 * d$arm
d$time <- ceiling(20 * rexp(n) / exp(risk))
d$status <- rbinom(n, 1, 0.8)
d$response <- rbinom(n, 1, plogis(1.5 * risk - 0.5))
write.csv(d, "two_steps.csv", row.names = FALSE)

fits <- list(
  survival = function(low, high) coxph(Surv(time, status) ~ low + high, d),
  treated = function(low, high) coxph(Surv(time, status) ~ arm + age + low + I(arm * low) + high + I(arm * high), d),
  yes_no = function(low, high) glm(response ~ age + low + high, binomial, d)
)
pairs <- t(combn(sort(unique(d$marker)), 2))
smallest <- apply(pairs, 1, function(cuts) min(table(cut(d$marker, c(-Inf, cuts, Inf)))))
pairs <- pairs[smallest >= 0.1 * n, ]
listed <- function(values) paste0("[", paste(format(unname(values), digits = 12), collapse = ", "), "]")
answers <- sapply(names(fits), function(name) {
  at <- function(cuts) fits[[name]](as.numeric(d$marker <= cuts[1]), as.numeric(d$marker > cuts[2]))
  best <- pairs[which.max(apply(pairs, 1, function(cuts) logLik(at(cuts)))), ]
  sprintf(
    '"%s": {"pairs": %d, "cuts": %s, "loglik": %.9f, "beta": %s}',
    name, nrow(pairs), listed(best), logLik(at(best)), listed(coef(at(best)))
  )
})
writeLines(paste0("{", paste(answers, collapse = ",\n"), "}"), "two_steps.json")
