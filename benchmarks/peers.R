# Times R's tools for a cutoff on one study, and prints the seconds of each: Rscript peers.R STUDY.csv REPEATS
suppressMessages({library(survival); library(maxstat); library(segmented); library(cutpointr)})
arguments <- commandArgs(TRUE)
study <- read.csv(arguments[1])
set.seed(1)

seconds <- function(task) median(replicate(as.integer(arguments[2]), system.time(task())[["elapsed"]]))
resample <- function() study[sample(nrow(study), replace = TRUE), ]
# Large studies would take many minutes, so they do a share of the resamples and the time is scaled up.
share <- if (nrow(study) > 5000) 0.02 else 1
scaled <- function(task) seconds(task) / share

log_rank <- function(data, ...) maxstat.test(Surv(time, status) ~ marker, data, smethod = "LogRank", ...)
permuting <- scaled(function() log_rank(study, pmethod = "condMC", B = 2000 * share))
searching <- scaled(function() replicate(500 * share, log_rank(resample(), pmethod = "none")$estimate))

# One fit, with its ten restarts. It neither tests nor resamples the cutpoint.
bend <- seconds(function() {
  line <- coxph(Surv(time, status) ~ marker, study)
  suppressWarnings(segmented(line, ~marker))
})

youden <- scaled(function() suppressMessages(
  cutpointr(study, marker, status, metric = youden, direction = ">=", pos_class = 1, boot_runs = 1000 * share)
))
cat(permuting + searching, bend, youden)
