# Writes cohort.csv (simulated) and survival.json, the answers of R's survival package for it.
# Run from this folder: Rscript make_reference.R   (needs survival and jsonlite)
library(survival)
set.seed(1)
n <- 70
patients <- data.frame(id = 1:n, arm = rbinom(n, 1, 0.5), marker = round(rnorm(n), 2), site = rbinom(n, 1, 0.4))
patients$end <- pmin(ceiling(4 * rexp(n) / exp(0.6 * pmax(patients$marker, 0))), 9)
patients$died <- rbinom(n, 1, 0.8)
split <- patients$end > 2 & runif(n) < 0.6
d <- rbind(
  transform(patients[split, ], start = 0, stop = 2, status = 0),
  transform(patients[split, ], start = 2, stop = end, status = died),
  transform(patients[!split, ], start = ifelse(end > 1 & id %% 3 == 0, 1, 0), stop = end, status = died)
)
d$dose <- round(rnorm(nrow(d), 50, 10))
d <- d[c("id", "start", "stop", "status", "arm", "marker", "site", "dose")]
write.csv(d, "cohort.csv", row.names = FALSE)

d$hinge <- pmax(d$marker - 0.1, 0)
d$interaction <- d$arm * d$hinge
terms <- "arm + dose + hinge + interaction"
formulas <- list(
  plain = paste("Surv(stop, status) ~", terms),
  strata = paste("Surv(stop, status) ~ strata(site) +", terms),
  rows = paste("Surv(start, stop, status) ~ strata(site) +", terms)
)
answers <- list()
for (name in names(formulas)) for (ties in c("efron", "breslow")) {
  fit <- coxph(as.formula(formulas[[name]]), d, ties = ties, model = TRUE, control = coxph.control(eps = 1e-11))
  cluster <- if (name == "rows") d$id else seq_len(nrow(d))
  influence <- residuals(fit, "dfbeta", collapse = cluster)
  answers[[paste(name, ties)]] <- list(
    beta = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))), loglik = fit$loglik[2],
    robust_se = sqrt(diag(crossprod(influence))),
    martingale = unname(residuals(fit)), deviance = unname(residuals(fit, "deviance")),
    influence = apply(influence, 2, sort), schoenfeld = unname(apply(residuals(fit, "schoenfeld"), 2, sort)),
    proportional = unname(cox.zph(fit)$table[, "chisq"]),
    concordance = unname(concordance(fit)$concordance)
  )
}
fit <- coxph(as.formula(formulas$plain), d, ties = "breslow", control = coxph.control(eps = 1e-11))
curve <- survfit(fit, newdata = as.data.frame(t(colMeans(d[c("arm", "dose", "hinge", "interaction")]))))
answers$baseline <- curve$cumhaz[curve$n.event > 0]
for (link in c("logit", "probit")) {
  fit <- glm(status ~ marker + I(arm * (marker > 0.1)) + dose, binomial(link), d, control = list(epsilon = 1e-14))
  answers[[link]] <- list(beta = unname(coef(fit)), loglik = as.numeric(logLik(fit)))
}
fit <- glm(status ~ arm + dose + I(marker > 0.1) + I(arm * (marker > 0.1)), binomial, d, control = list(epsilon = 1e-14))
answers$step <- list(beta = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))), loglik = as.numeric(logLik(fit)))
answers$version <- as.character(packageVersion("survival"))
writeLines(jsonlite::toJSON(answers, digits = I(11), auto_unbox = TRUE), "survival.json")
