# Writes added_value.json: R's answers on the shipped cohort mgus2. Run it in this folder.
library(survival)
d <- read.csv("../../demo_data/mgus2.csv")
d <- d[!is.na(d$haemoglobin), ]
d$dead <- d$status == "dead"
d$high <- d$haemoglobin > 12
clinical <- Surv(months, dead) ~ age + sex
combined <- update(clinical, . ~ . + haemoglobin)
fits <- list(coxph(clinical, d), coxph(combined, d))

# Harrell's bootstrap, with every resample refitted.
set.seed(1)
optimism <- replicate(1000, {
  again <- d[sample(nrow(d), replace = TRUE), ]
  sapply(list(clinical, combined), function(f) {
    fit <- coxph(f, again)
    fit$concordance[["concordance"]] - concordance(Surv(months, dead) ~ predict(fit, d), d, reverse = TRUE)$concordance
  })
})

# Net benefit at 50% by 60 months, weighted for censoring, which follows any death on the same day.
lost <- survfit(Surv(months - 0.5 * dead, !dead) ~ 1, d)
stays <- stepfun(lost$time, c(1, lost$surv))
weight <- ifelse(d$months <= 60, d$dead / stays(d$months - 0.25), 1 / stays(60))
net <- sapply(fits, function(fit) {
  risk <- 1 - exp(-predict(fit, transform(d, months = 60), type = "expected"))
  mean((risk > 0.5) * weight * ((d$months <= 60) - 0.5)) / 0.5
})

by_sex <- coxph(Surv(months, dead) ~ age + strata(sex) + I(high & sex == "F") + I(high & sex == "M"), d)
late <- d$months / 3 * (seq_len(nrow(d)) %% 2)
jsonlite::write_json(list(
  concordance = sapply(fits, function(fit) fit$concordance[["concordance"]]),
  p = pchisq(2 * (fits[[2]]$loglik[2] - fits[[1]]$loglik[2]), 1, lower.tail = FALSE),
  gain_optimism = mean(optimism[2, ] - optimism[1, ]),
  gain_se = sqrt(c(c(-1, 1) %*% concordance(fits[[1]], fits[[2]])$var %*% c(-1, 1))),
  net_benefit = net,
  alone = sapply(c("high", "age", "sex"), function(v) unname(coef(coxph(reformulate(v, "Surv(months, dead)"), d)))),
  together = unname(coef(coxph(Surv(months, dead) ~ high + age + sex, d))),
  by_sex = unname(coef(by_sex)[2:3]),
  by_sex_se = unname(sqrt(diag(vcov(by_sex)))[2:3]),
  late_and_stratified = concordance(Surv(late, months, dead) ~ age + strata(sex), d, reverse = TRUE)$concordance
), "added_value.json", digits = 10, auto_unbox = TRUE, pretty = TRUE)
