# Writes cohort.rds and cohort.rda: the first rows of two_steps.csv (simulated), as R saves them.
# cohort.xlsb and hidden.xls hold the same rows and a hidden copy of the first; SheetJS and xlwt wrote them.
d <- read.csv("two_steps.csv")[1:60, c("time", "status", "arm", "marker")]
names(d)[3] <- "treatment"
d$status <- factor(d$status, 0:1, c("Alive", "Dead"))
d$start <- as.Date("2020-01-01") + 1:60
d$end <- d$start + d$time
d$nodes <- c(NA, 1:59)
d$note <- c("Größe", NA, rep("none", 58))
d$died <- structure(as.numeric(d$status), labels = c(Alive = 1, Dead = 2), label = "Vital status", class = "haven_labelled")
d$state <- structure(2 - as.numeric(d$status), label = "0 = dead, 1 = alive")
d$seen <- as.POSIXlt(d$end)
class(d) <- c("tbl_df", "tbl", "data.frame")
saveRDS(d, "cohort.rds")
fit <- lm(time ~ marker, d)
double <- function(x) 2 * x
codes <- data.frame(code = 1:6, meaning = letters[1:6])
save(d, fit, double, codes, file = "cohort.rda", compress = "xz")
