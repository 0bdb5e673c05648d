# Writes risks.csv (simulated) and risks.json, R's absolute risks and competing-risks statistics for it.
# Run from this folder: Rscript risks.R   (needs survival, cmprsk, riskRegression and jsonlite)
library(survival)
library(cmprsk)
library(riskRegression)
set.seed(1)
n <- 300
d <- data.frame(marker = round(rnorm(n), 2), age = round(rnorm(n, 60, 10)), arm = rbinom(n, 1, 0.4), site = rbinom(n, 1, 0.5))
ends <- cbind(
  runif(n, 0, 14),
  rexp(n, 0.1 * exp(0.6 * d$marker + 0.03 * (d$age - 60) - d$arm * (0.3 + 0.3 * d$marker) + 0.4 * d$site)),
  rexp(n, 0.08 * exp(-0.3 * d$marker + 0.06 * (d$age - 60)))
)
d$time <- ceiling(10 * apply(ends, 1, min)) / 10
d$status <- apply(ends, 1, which.min) - 1
d$entry <- ifelse(d$time > 1 & runif(n) < 0.3, 0.55, 0)
d$yes <- as.numeric(d$status == 1)
write.csv(d, "risks.csv", row.names = FALSE)

d$id <- 1:n
d$high <- as.numeric(d$marker > 0.2)
horizon <- 5.05
at <- sort(d$marker)[round((n - 1) * c(0.01, 0.99)) + 1]
cohort_at <- function(x, arm) { d$marker <- x; d$arm <- arm; d }
both_arms <- function(risk) lapply(0:1, function(arm) sapply(at, function(x) mean(risk(cohort_at(x, arm)))))
own_stratum <- function(fit, new) 1 - exp(-predict(fit, transform(new, time = horizon), type = "expected"))
answers <- list(at = at)

curves <- summary(survfit(Surv(time, yes) ~ high, d, conf.type = "log-log"), horizon, rmean = horizon)
answers$kaplan_meier <- list(risk = 1 - curves$surv, lower = 1 - curves$upper, upper = 1 - curves$lower,
                             mean = unname(curves$table[, "rmean"]), se = unname(curves$table[, "se(rmean)"]))
curves <- summary(survfit(Surv(time, factor(status)) ~ high, d), horizon)
answers$incidence <- list(risk = curves$pstate[, 2], se = curves$std.err[, 2])
answers$late_entry <- summary(survfit(Surv(entry, time, factor(status)) ~ high, d, id = id), horizon)$pstate[, 2]

answers$gray <- c(cuminc(d$time, d$status, d$high)$Tests[1, 1], cuminc(d$time, d$status, d$high, d$site)$Tests[1, 1],
                  cuminc(d$time, d$status, findInterval(d$marker, c(-0.495, 0.505)))$Tests[1, 1])
fit <- crr(d$time, d$status, cbind(d$arm, d$age, d$high), gtol = 1e-12)
answers$fine_gray <- unname(c(fit$coef[3], sqrt(fit$var[3, 3])))

curves <- summary(survfit(coxph(Surv(time, yes) ~ marker, d), data.frame(marker = at), conf.type = "log-log"), horizon)
answers$line <- list(risk = c(1 - curves$surv), lower = c(1 - curves$upper), upper = c(1 - curves$lower))
fit <- coxph(Surv(time, yes) ~ marker * arm + age + strata(site), d, model = TRUE)
answers$adjusted <- both_arms(function(new) own_stratum(fit, new))
knots <- sort(d$marker)[round((n - 1) * c(0.05, 0.35, 0.65, 0.95)) + 1]
fit <- glm(yes ~ splines::ns(marker, knots = knots[2:3], Boundary.knots = knots[c(1, 4)]) * arm + age, binomial, d)
answers$yes_no_spline <- both_arms(function(new) predict(fit, new, type = "response"))
fit <- coxph(Surv(time, factor(status)) ~ marker * arm + age, d, id = id, ties = "breslow")
answers$competing <- both_arms(function(new) summary(survfit(fit, new), horizon)$pstate[1, , 2])

scored <- Score(list(d$marker), Hist(time, status) ~ 1, d, times = horizon, metrics = "auc", null.model = FALSE, cause = 1)
answers$auc <- scored$AUC$score$AUC
jsonlite::write_json(answers, "risks.json", digits = 10)
