"""When a fit has converged, and when two numbers count as the same. All are for standardised columns."""

# Newton decrements at which a fit stops.
TIGHT = 1e-10  # a fit that is reported
PEAK = 1e-8  # the top of a profile
REFINING = 1e-7  # each step of a joint refinement
LOOSE = 0.02  # a point on a profile: its log-likelihood is then good to about 0.001
ROUGH = 0.2  # a point on a resample's first grid, good to about 0.01
SUBGROUP_PROFILE = 1e-6  # a point on the subgroup model's profile without error, which is never refitted

# The same for the EM of a fit corrected for error.
EM_TIGHT = 1e-7
EM_LOOSE = 2e-3
EM_ROUGH = 1e-3  # a fit started from no effect: a null model or a smooth rival
EM_DIFFERENCED = 1e-8  # the baseline hazard, at points whose differences give derivatives

# Predicted gains at which a descent of the quadratic inference function stops.
QIF_TIGHT = 1e-7  # an estimate that is reported
QIF_DRAWN = 1e-5  # a point on the curve that is drawn
QIF_COARSE = 1e-3  # a profile or a resample
QIF_ROUGH = 0.1  # a search that has learnt the curvature, and predicts the rest

# Gradients and estimating equations that count as zero.
FIRTH_GRADIENT = 1e-5  # in standard errors at no effect
DENSITY_GRADIENT = 1e-7  # per row: what the deconvolution aims for
DENSITY_ACCEPTED = 1e-4  # per row: what it must reach to have converged
COX_ROOT = 1e-8  # per row: the corrected or the conditional score, at an estimate
TRACED_ROOT = 1e-7  # per row: the same, at a root found along the marker's coefficient
TRUE_CROSSING = 1e-4  # per row: a score that changes sign further than this from zero has jumped over it
SUBGROUP_ROOT = 1e-9  # per row: the subgroup model's equations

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
ALL_LEVERAGE = 1e-6  # a row whose leverage is this near to 1 is fitted exactly
LEAST_DISPERSION = 1e-6  # of a measurement's variance: a model that leaves less is taken to leave this
CONSTANT = 1e-14  # a column that varies less is constant
DRAWN_CHORD = 5e-4  # of a plot's height: how far a line between evaluated points may stray from its curve
RESAMPLED_TIE = 1e-5  # resampled statistics are single-precision sums

PATIENT_SLACK = 1e-7  # shares of patients that add up to a whole one, give or take rounding
