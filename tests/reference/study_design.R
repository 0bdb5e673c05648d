# Writes study_design.csv (simulated) and study_design.json, R's answers for a study that is not a plain one.
# Run from this folder: Rscript study_design.R   (needs survival, mice and jsonlite)
library(survival)
library(splines)
set.seed(1)
n <- 401
d <- data.frame(centre = sample(6, n, TRUE), clinic = sample(45, n, TRUE), age = round(runif(n, 25, 85)), sex = sample(c("f", "m"), n, TRUE))
severity <- rnorm(n)
shift <- c(0, 0.8, -0.5, 0.6, -0.7, 0.2)[d$centre]
d$before <- round(exp(rnorm(n, 2, 0.3)), 1)
d$marker <- round(d$before * exp(0.2 * shift + 0.15 * severity + rnorm(n, 0, 0.25)), 1)
risk <- shift + 0.08 * pmax(d$age - 55, 0) + 0.5 * severity + 0.5 * (d$marker > 8)
ends <- cbind(runif(n, 0, 30), rexp(n, 0.04 * exp(risk)))
d$time <- ceiling(10 * apply(ends, 1, min)) / 10
d$status <- apply(ends, 1, which.min) - 1
d$severity <- ifelse(runif(n) < plogis(-1 + 0.8 * d$status), NA, round(severity, 2))
write.csv(d, "study_design.csv", row.names = FALSE)

d$high <- as.numeric(d$marker > 8)
of_high <- function(fit) c(coef(fit)[["high"]], sqrt(vcov(fit)["high", "high"]))
cox <- function(terms, data = d) coxph(as.formula(paste("Surv(time, status) ~ high +", terms)), data)
answers <- list(categories = of_high(cox("factor(centre)")), strata = of_high(cox("strata(clinic)")))
answers$slopes <- of_high(cox("centre + age"))

knots <- quantile(d$age, c(0.05, 0.35, 0.65, 0.95))
curve <- function(age) ns(age, knots = knots[2:3], Boundary.knots = knots[c(1, 4)])
curved <- coxph(Surv(time, status) ~ high + curve(age), d)
quartiles <- quantile(d$age, c(0.25, 0.75))
per_year <- c(0, diff(curve(quartiles)) / diff(quartiles))
answers$curved <- of_high(curved)
answers$average_slope <- c(sum(per_year * coef(curved)), sqrt(per_year %*% vcov(curved) %*% per_year))

answers$landmark <- of_high(cox("1", transform(subset(d, time > 3), time = time - 3)))
answers$restricted <- of_high(cox("1", subset(d, sex == "f" & age >= 40 & age <= 70)))
answers$relative_change <- of_high(cox("1", transform(d, high = as.numeric((marker - before) / before > 0.123))))

# As if the yes and the no had been recruited apart, from a population in which 4% have it.
logistic <- glm(status ~ marker, binomial, d)
intercept <- coef(logistic)[[1]] + qlogis(0.04) - qlogis(mean(d$status))
answers$population_cutoff <- (qlogis(0.05) - intercept) / coef(logistic)[[2]]

columns <- data.frame(d[c("severity", "status", "high", "marker", "sex")], hazard = mice::nelsonaalen(d, time, status))
imputed <- mice::mice(columns, m = 200, maxit = 1, printFlag = FALSE, seed = 1)
fits <- lapply(1:200, function(k) cox("severity + sex", cbind(mice::complete(imputed, k), time = d$time)))
pooled <- summary(mice::pool(fits))
answers$imputed <- c(pooled$estimate[1], pooled$std.error[1])
answers$imputed_severity <- c(pooled$estimate[2], pooled$std.error[2])
writeLines(jsonlite::toJSON(answers, digits = 10), "study_design.json")
