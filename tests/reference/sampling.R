# R's answers for continuous outcomes and surveys, on a simulated survey that is saved beside them.
# Run from this folder: Rscript sampling.R
suppressMessages({library(survey); library(sandwich); library(segmented); library(jsonlite)})
set.seed(1)
sizes <- c(2, 3, 2, 2, 4, 2, 2, 3, 2, 2, 2, 2)
units <- data.frame(stratum = rep(seq_along(sizes), sizes), psu = sequence(sizes))
units$shift <- rnorm(nrow(units), 0, 0.5)
d <- units[rep(seq_len(nrow(units)), each = 15), ]
n <- nrow(d)
d$wt <- round(rlnorm(n, 8, 0.7))
d$age <- round(rnorm(n, 55, 12))
d$age[d$stratum == 2 & d$psu == 3] <- 25  # so that restricting by age loses a whole cluster
d$marker <- round(10 + 2 * (rnorm(n) + d$shift), 1)
predictor <- 0.5 * pmax(d$marker - 10, 0) + 0.02 * (d$age - 55) + d$shift
d$level <- round(100 + 10 * predictor + rnorm(n) * d$marker, 1)
d$yes <- rbinom(n, 1, plogis(predictor - 1))
ends <- cbind(rexp(n, 0.05 * exp(predictor)), runif(n, 0, 30))
d$time <- ceiling(pmin(ends[, 1], ends[, 2]))
d$status <- as.integer(ends[, 1] < ends[, 2])
d$entry <- floor(d$time * runif(n, 0, 0.5))
d$shift <- NULL
rownames(d) <- NULL

term <- function(fit, k) unname(c(coef(fit)[k], sqrt(diag(vcov(fit)))[k]))
fits <- function(design) list(
  continuous = term(svyglm(level ~ I(marker > 11) + age, design), 2),
  yes = term(svyglm(yes ~ I(marker > 11) + age, design, family = quasibinomial, epsilon = 1e-14), 2),
  survival = term(svycoxph(Surv(time, status) ~ I(marker > 11) + age, design), 1),
  late = term(svycoxph(Surv(entry, time, status) ~ I(marker > 11) + age, design), 1),
  df = degf(design)
)
whole <- svydesign(~psu, strata = ~stratum, weights = ~wt, nest = TRUE, data = d)
d$unit <- paste(d$stratum, d$psu)
d$one <- 1
options(survey.lonely.psu = "adjust")
designs <- list(
  whole = whole,
  restricted = subset(whole, age >= 40),
  weights = svydesign(~1, weights = ~wt, data = d),
  strata = svydesign(~1, strata = ~stratum, weights = ~wt, data = d),
  clusters = svydesign(~unit, weights = ~one, data = d),
  lonely = svydesign(~psu, strata = ~stratum, weights = ~wt, nest = TRUE, data = d[d$unit != "1 2", ])
)
high <- subset(whole, marker > 11)
line <- svyglm(yes ~ marker, whole, family = quasibinomial, epsilon = 1e-14)
risk <- predict(line, data.frame(marker = 12), type = "response")
weighted_km <- survfit(Surv(time, status) ~ 1, d[d$marker > 11, ], weights = wt, influence = TRUE)
at <- max(which(weighted_km$time <= 8))
influence <- numeric(n)
influence[d$marker > 11] <- weighted_km$influence.surv[, at]
plain <- lm(level ~ pmax(marker - 11, 0) + age, d)
broken <- segmented(lm(level ~ marker + age, d), ~marker)

write_json(list(
  data = d[setdiff(names(d), "one")],
  designs = lapply(designs, fits),
  mean = term(svymean(~level, high), 1),
  share = term(svymean(~yes, high), 1),
  risk = unname(c(coef(risk), SE(risk))),
  kaplan_meier = c(weighted_km$surv[at], SE(svytotal(influence / d$wt, whole))),
  lm = c(term(plain, 2), sqrt(vcovHC(plain, "HC3")[2, 2])),
  segmented = c(broken$psi[, "Est."], slope(broken)$marker[, "Est."])
), "sampling.json", digits = NA, dataframe = "columns", auto_unbox = TRUE)
