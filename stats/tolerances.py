"""When a fit has converged, and when two numbers count as the same. All are for standardised columns."""

# Newton decrements at which a fit stops.
TIGHT = 1e-10  # a fit that is reported
PEAK = 1e-8  # the top of a profile
REFINING = 1e-7  # each step of a joint refinement
LOOSE = 0.02  # a point on a profile: its log-likelihood is then good to about 0.001

# The same for the EM of a fit corrected for error.
EM_TIGHT = 1e-7
EM_LOOSE = 2e-3

# Differences in log-likelihood.
TIED = 1e-7  # two cutpoints fit equally well
LEAST_GAIN = 2e-11  # per row: a refinement that gains less has finished
NO_CLIMB = 1e-4  # a further round of a search over several cutpoints is not worth it
FLAWLESS = 0.01  # a fit this near to zero foretells every patient's outcome
SAME_PEAK = 1e-3  # a profile's top is the fit already found

# Information, per row.
UNIDENTIFIED = 1e-11  # a column with less says nothing
NO_SCORE = 1e-10  # a direction with less is left out of a test
NO_STEP = 1e-9  # and out of a Newton step
RIDGE = 1e-13  # turns a vanished direction into a huge variance

# Relative to the values' own size.
CONSTANT = 1e-14  # a column that varies less is constant
RESAMPLED_TIE = 1e-5  # resampled statistics are single-precision sums

PATIENT_SLACK = 1e-7  # shares of patients that add up to a whole one, give or take rounding
