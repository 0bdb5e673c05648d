"""The constants that decide a conclusion, each with its evidence.

They settle a verdict, a warning, the choice of an estimator or an interval's coverage. Tolerances are in
tolerances.py; grid sizes, memory budgets and caps on iterations stay with the code that they bound.

"verdicts.md: false-cutoff" is the table marked `<!-- false-cutoff -->` on that page of docs/evidence/, which
gives the command that makes it. "Checked in" a table means that its simulations ran with this value, and not
that they tried others. Make the table again after changing the value.
"""

import math

from scipy import special

# ---- Levels, and how much data is enough ----

# Of every test, and one less the coverage of every interval. By convention.
LEVEL = 0.05
# A p under this earns a caution: it is no accident, though every analysis looks at several. By judgement.
PLAIN_P = 0.005
# With fewer, no resampled p-value can reach LEVEL and no 95% limit can be placed: 1 / (19 + 1) = 0.05.
LEAST_RESAMPLES = 19
# With fewer, `few_events` warns and a risk model does without its optional parts. The usual rule of thumb.
EVENTS_PER_PARAMETER = 10
# With fewer for each term of the richer model, the test of misfit is not made: a likelihood-ratio test then
# rejects too often. Vittinghoff & McCulloch's relaxed rule; checked in diagnostics.md: alarms.
MISFIT_EVENTS_PER_TERM = 5
# The power for which a validation's events are counted. By convention; checked in screening.md: verdicts.
VALIDATION_POWER = 0.8

# ---- Cautions about the marker ----

# A marker with more skewness is warned of, and its curve is fitted in normal scores. By judgement; an
# exponential distribution has 2.
STRONG_SKEW = 1.5
# A reading is extreme if it lies outside the central 90% by this many widths of that range. By judgement; for
# a normal marker that is 6.6 SDs from the mean.
OUTLIER_FENCE = 1.5
# The share of the rows at one value from which `marker_mostly_tied` warns. By judgement.
MOSTLY_TIED_SHARE = 0.5
# If assay noise hides this much variance of the log hazard, it bends the hazards itself, and the marker's
# effect is not tested for a change over time. By judgement.
SLIGHT_FRAILTY = 0.05

# ---- When an estimate counts as infinite, and so as not estimable. All by judgement. ----

# A regression's term: its variance over that at no effect. Along a monotone likelihood this has no limit.
INFINITE_VARIANCE_GROWTH = 1e5
# Fine & Gray's regression: the variance of a standardised column's coefficient.
FINE_GRAY_INFINITE_VARIANCE = 1e5
# A screened marker: the variance of its log ratio.
SCREEN_INFINITE_VARIANCE = 1e4
# A smooth curve: a log ratio, which only a stretch of the marker without events makes so large.
CURVE_INFINITE_LOG_RATIO = 12.0
# A threshold corrected for error: a standardised coefficient, or its standard error.
LATENT_INFINITE_COEFFICIENT = 12.0
# Its yes/no step is penalised beyond this standard error. A group with a single event gives about 1.
LATENT_LOOSEST_STEP = 1.5
# Its yes/no hinge has a normal penalty of this SD on the rise in log odds over one SD of the error. Twice
# that takes the chance from 8% to 92%, which the readings cannot tell from a jump.
LATENT_STEEPEST_RISE = 2.5
# The subgroup model: a coefficient of the treatment.
SUBGROUP_INFINITE_EFFECT = 7.0
# A score test's null model: the span of its linear predictor. Beyond it, nothing is tested.
NULL_INFINITE_SPAN = 200.0

# ---- Tests that allow for the search ----

# A score's variance is this many parts expected to one part observed. Two cancel the score's skewness, as a
# likelihood ratio does. Either alone, or the robust variance, rejects about twice too often in small groups;
# no table holds that comparison. Checked in validation.md: search-tests.
EXPECTED_VARIANCE_PARTS = 2
# With more rows, sums of any multipliers are as good as normal, and are drawn as such. Checked in
# resampling.md: normal.
NORMAL_DRAWS_ROWS = 6000
# A marker's percentiles are squeezed by this much at each end, so that its normal scores stay within 1.96 of
# 0 and no wild reading stands out. By judgement; checked in verdicts.md: false-predictive.
BOUNDED_SCORE_TAIL = 0.025
# The test of interaction scales each patient's residual up for their leverage, taken as at most this: that
# is, at most twofold. By judgement; checked in verdicts.md: false-predictive.
SANDWICH_LEVERAGE_CAP = 0.75
# The percentile above which a searched hinge is not tested for interaction. A higher one rests on a handful
# of patients, and one here follows it closely. Checked in verdicts.md: false-predictive and true-findings.
HIGHEST_TESTED_BEND = 0.85
# The same guard in `auto`: the share of the patients that a hinge must reach to be tested for interaction.
# By judgement; checked in shapes.md: auto-hard.
STURDY_HINGE_SHARE = 0.15
# The null of the test of interaction lets effects change with time: by one degree of a polynomial for so many
# events, up to so many degrees, over so many periods. By judgement; checked in verdicts.md: false-predictive,
# in the designs where an effect fades.
EVENTS_PER_TREND = 30
MOST_TRENDS = 3
MOST_TREND_PERIODS = 5
# With a noisy marker the null has each survivor's expected risk in so many periods. They end at even shares
# of the events raised to this power, so they are short early on, when the frailest are lost. By judgement;
# checked in validation.md: noisy-cutpoint-null.
FRAILTY_PERIODS = 8
FRAILTY_PERIOD_POWER = 1.7

# ---- A threshold or a smooth curve, and which shape. Leads and shortfalls are in log-likelihood. ----

# The quantiles at which the spline that rivals a threshold has its knots. Harrell's, for four.
KNOT_SHARES = (0.05, 0.35, 0.65, 0.95)
# A hinge is supported only with this lead over the best monotone curve; `auto` asks it of a jump too. Of two
# rival models, the false one leads by this much at most one time in twenty, however alike they are: the lead
# is near normal with a variance of twice its expected deficit. Checked in verdicts.md: false-cutoff.
HINGE_LEAST_LEAD = float(special.ndtri(1 - LEVEL)) ** 2 / 2
# A step need only lead, since it must also pass the test of a jump. Checked in verdicts.md: false-cutoff.
STEP_LEAST_LEAD = 0.0
# A lead that decides without a test, where the spline runs away: 400 times as likely. By judgement; checked
# in shapes.md: overview.
OVERWHELMING_LEAD = 2 * math.log(20)
# `auto` also allows any shape that is less far behind the best: one twentieth as likely. By judgement;
# checked in shapes.md: overview, under "Truth allowed".
ALLOWED_SHORTFALL = math.log(20)
# A step that foretells every outcome is a jump, whatever its lead, if there are so many of each outcome: a
# gradual effect seldom parts them without one exception. By judgement.
FLAWLESS_SPLIT_EVENTS = 20
# A hinge with more than this share of its sloping patients at one value is a step in disguise, and is left
# out of `auto`. By judgement; checked in shapes.md: auto-hard.
HINGE_HEAP_SHARE = 0.8
# The quantiles that stand for a curve's two ends, where the arms of a U are measured. By judgement.
CURVE_END_QUANTILES = (0.05, 0.95)
# The standard errors by which both ends of a U must differ from its turning point: a two-sided test, with
# LEVEL shared between a U and an arch. Checked in shapes.md: survival, and the tables after it.
CLEAR_TURN = float(special.ndtri(1 - LEVEL / 4))
# The standard errors from which a U is allowed, though not named. By judgement: a spline through a steady
# slope often wobbles by less.
HINT_OF_A_TURN = 0.5
# The knots of the finer spline behind a turning point's interval. By judgement; checked in shapes.md:
# turning-point.
FINE_KNOT_SHARES = (0.01, 0.15, 0.38, 0.62, 0.85, 0.99)
# Risk within this ratio of the turning point's counts as near it, and makes a U's middle group. By judgement.
NEAR_TURN_RATIO = 1.1
# `several_peaks` warns if, inside a hinge's interval, the profile dips this far under its bar. By judgement.
TROUGH_DEPTH = 0.5

# ---- Bootstraps ----

# A step's cutpoint converges at rate n, where the ordinary bootstrap fails, so n to this power of the n
# patients are drawn. The power is by judgement; checked in validation.md: step-interval.
STEP_RESAMPLE_POWER = 0.9
# If the resamples' optimism has an SD of so many standard errors, its mean rests on a few that bend near the
# edge, and is not given. By judgement: it is about 1 in a well-behaved study.
ERRATIC_OPTIMISM = 5.0
# With so many patients and events, a resample's fit is taken as one Newton step from the data's. By
# judgement; checked, in somewhat larger studies, in resampling.md: one-step.
ONE_STEP_PATIENTS = 750
ONE_STEP_EVENTS = 100
# In log-likelihood: the most that refitting a step is taken to add to what a fit nearby promises it. A
# resample has fewer anchors, and so the wider margin. Checked in resampling.md: refits.
LARGEST_REFIT_GAIN = 0.6
REFIT_MARGIN = 1.2
# A large study's resamples pass over the cuts that are this far under the data's best log-likelihood. A gap
# of D varies between resamples with an SD of about the root of 2 D, so this is 4.5 SDs.
HOPELESS_ANCHOR = 40.0
# A pair of cuts this far under the best has misplaced one that the data pin down. By judgement.
PINNED_CUT = 20.0
# A fit in which one patient has more leverage is frail: it is quite another in a resample that lacks them.
# Refits take over if more than this share of the resamples peak at a frail fit. Both by judgement; checked in
# resampling.md: one-step.
FRAIL_LEVERAGE = 0.5
MOST_FRAIL_SHARE = 0.1
# The optimism and the calibrated interval need more than this share of their resamples fitted. By judgement.
LEAST_FITTED_SHARE = 0.5

# ---- Assay error ----

# An error SD under this share of the marker's SD is taken to move no cutpoint, so a threshold is not
# corrected for it. By judgement.
NEGLIGIBLE_ERROR = 1e-3
# The most that the chance of a false `error_implausible` may be. By judgement.
IMPLAUSIBLE_ERROR_RISK = 0.005
# Under this reliability, `low_reliability` warns of corrected-cox and the subgroup test. By judgement.
WEAK_RELIABILITY_FOR_SCORES = 0.6
# Under this one it warns of a hinge, a step and `auto`, which must recover the true marker's distribution. By
# judgement; validation.md: noisy-cutpoint-stress has designs below it.
WEAK_RELIABILITY_FOR_DECONVOLUTION = 0.7
# Penalties on the spline of the true marker's log-density: on its third differences, which a normal density
# does not have, and on its second, so that a tail without data cannot run away. By judgement; checked in
# validation.md: noisy-cutpoint.
DECONVOLUTION_PENALTY = 0.05
DECONVOLUTION_RIDGE = 1e-3
# How soft that density's edges are, in error SDs: as sharp as cells of half an SD can follow.
DECONVOLUTION_EDGE_WIDTH = 0.25
# How far from the median its knots stay about evenly spaced, in interquartile ranges. By judgement; both are
# checked in validation.md: noisy-yes-no, by its skewed and uniform markers.
DECONVOLUTION_EVEN_REACH = 1.0

# ---- The estimators of corrected-cox. Its default is checked in verdicts.md: default-estimator. ----

# The longest step of a search in standardised coefficients, and so which root it reaches. Zhu & Huang's.
SOLVER_STEP_CAP = 0.2
# The error is mild if it adds less variance to the log hazard. At 1, Zhu & Huang's, the corrected score often
# has no root (papers.md: root-failures). Under this it all but always has one, and is as precise as the
# augmented score, so the default takes it.
MILD_NOISE = 0.2
# Shifts of an estimate, in ordinary standard errors, that show drift or a correction gone backwards. One
# smaller than the first changes no reading of the result; chance alone seldom parts two estimators by the
# second. By judgement.
VISIBLE_SHIFT = 0.2
CLEAR_SHIFT = 1.0
# Misfit counts as drift only if it is also over this share of the whole correction. By judgement.
DRIFT_SHARE = 0.25
# With more terms, the augmented score's functions of the covariates add bias and no precision. So the default
# leaves them out, and under heavy noise `interval_too_narrow` warns. resampling.md: calibrated shows the bias
# with ten covariates; the limit is by judgement.
MOST_TERMS_FOR_ALL_FUNCTIONS = 3
# `many_functions` warns with fewer events for each estimating function. The second holds for a model with
# more terms than that, and more than one spare function. By judgement.
EVENTS_PER_FUNCTION = 5
EVENTS_PER_FUNCTION_OF_LARGE_MODEL = 50
# With fewer patients and heavy noise, a Wald interval is called too narrow. About where it reaches its
# coverage in Zhu & Huang's simulations; papers.md: coverage shows the shortfall in a smaller study.
WALD_PATIENTS = 800
# Along the sensitivity curve, an estimate has broken down if its standard error is over this many times the
# ordinary one divided by the reliability. By judgement.
UNSTABLE_SE_RATIO = 4.0

# ---- The subgroup test ----

# Jiang, Freidlin & Simon's, as Ma & Yin give them: the share of LEVEL that procedure A spends on the overall
# test, and that test's head start in procedure B. Checked in papers.md: subgroup-checks.
PROCEDURE_A_OVERALL_SHARE = 0.8
PROCEDURE_B_HEAD_START = 2.2
# Treatment is shuffled within blocks of at least about so many neighbouring marker values, and at most so
# many blocks. By judgement; checked in verdicts.md: false-works.
SHUFFLE_BLOCK_PATIENTS = 30
MOST_SHUFFLE_BLOCKS = 20
# The integral equation is ill-posed, and far less than this ridge inflates the variance. Checked in
# papers.md: subgroup-checks and subgroup-skewed.
INTEGRAL_EQUATION_RIDGE = 1e-3
# A candidate is dropped from the joint test unless those before it leave over this share of its variance
# unexplained. By judgement.
DISTINCT_CANDIDATE_SHARE = 1e-4

# ---- The screen ----

# Its approximate p-values run low, so -log(1 - p) is multiplied by this. Set on the designs of screening.md:
# rates. screening.md: margin measures real outcomes with and without it.
SCREEN_P_MARGIN = 1.1
# Patients are taken as exchangeable within classes of fitted risk: at least about so many in each, and at
# most so many classes. By judgement; checked in screening.md: rates.
PATIENTS_PER_RISK_CLASS = 30
MOST_RISK_CLASSES = 10
# A marker is tested only if this share of the patients have it, with so many events among them. By judgement.
SCREEN_LEAST_PRESENT_SHARE = 0.5
SCREEN_LEAST_EVENTS = 5
# About the events that each side of a split needs for an interaction. A prognostic marker leaves one end with
# so few that no approximation holds there. By judgement; checked in screening.md: rates.
SCREEN_LEAST_EVENTS_A_SIDE = 10

# ---- Risks by a horizon, and decisions ----

# A horizon needs so many patients still at risk in each arm, or one in so many of a small arm, and at least
# this chance of being uncensored. A group's risk is called unsteady by the first alone. By judgement.
LEAST_FOLLOWED = 10
FOLLOWED_ONE_IN = 10
LEAST_UNCENSORED = 0.05
# The knots of a risk curve, by the events that the poorer arm must have; two make a straight line. A spline's
# bias at a sharp bend does not shrink as a study grows unless its knots multiply. The quantiles are
# Harrell's, and the events by judgement; checked in decisions.md: coverage.
RISK_KNOT_SHARES = {
    1500: (0.025, 0.1833, 0.3417, 0.5, 0.6583, 0.8167, 0.975),
    600: (0.05, 0.23, 0.41, 0.59, 0.77, 0.95),
    200: (0.05, 0.275, 0.5, 0.725, 0.95),
    30: (0.05, 0.35, 0.65, 0.95),
    20: (0.1, 0.5, 0.9),
    0: (0.05, 0.95),
}
# Under this p the effects change at the horizon, and later events are left out of the risks. By judgement.
HORIZON_CHANGE_P = 0.01
# Censoring is uneven if it follows the risk by so many standard errors, which is two-sided 1%, and biases the
# whole cohort's risk by this much. By judgement.
UNEVEN_CENSORING_Z = 2.58
UNEVEN_CENSORING_BIAS = 0.01
# The width of the neighbourhood whose covariates go with a reading: in normal scores, times the patients to
# the power -1/5. About Silverman's rule.
NEIGHBOUR_WIDTH = 1.3
# A cutoff is firm only if the curve differs between these quantiles; a straight line takes the first two. By
# judgement; checked in decisions.md: claims.
RISK_TESTED_QUANTILES = (0.1, 0.9, 0.5)
# A tail with less than this share of the patients makes no cutoff unless the band vouches for it. By
# judgement.
SLIGHT_TAIL_SHARE = 0.1

# A step's likelihood-ratio interval. Without error its critical value is Hansen's (2000), -2 log(1 - √0.95).
SHARP_STEP_CRITICAL = 7.35
# With error, it is half way from χ²'s to that when the χ² interval is this many SDs of the error wide. For
# a blurred step in white noise, that covers in 95% to 98% of runs at any blur; χ² alone falls to 86%.
SHARP_STEP_WIDTHS = 10.0

# Imputation: the donors among whom one is drawn, and the rounds of chained equations. Both are the defaults
# of R's mice; checked in study-design.md: coverage. A covariate needs at least so many known values, by
# judgement.
IMPUTING_DONORS = 5
IMPUTING_ROUNDS = 5
LEAST_DONORS = 20
# Covariates that cost more than this share of the patients are worth imputing. Past the second share the
# answer says so even if those patients look like the rest. By judgement.
NOTABLE_LOSS = 0.05
HEAVY_LOSS = 0.2
# With a yes/no outcome, centres beyond the usual number of levels get a term each only up to so many, and
# with so many patients each. Smaller ones would bias the ratios away from 1. By judgement.
MOST_CENTRE_TERMS = 60
PATIENTS_PER_CENTRE_TERM = 20
# Nor do more than a few, whatever the outcome, if they have under so many patients each. With m each, a term
# for each makes a test's statistic about m / (m - 1) times too large.
FEW_CENTRES = 10
TINY_CENTRE = 10
# A marker is taken to have been measured later if the earliest events lack it with a chance under this.
LATE_MARKER_P = 0.001
# An unused centre is named if the marker differs by it under this p, and the outcome at the usual level.
CENTRE_MARKER_P = 0.01
# An exact ratio of up to so many controls to a case looks designed, once there are so many cases. A cohort
# of 400 in which half have the outcome shows one in 4% of studies.
MOST_CONTROLS_PER_CASE = 5
LEAST_TELLING_RATIO = 20

# A diagnostic test needs so many cases, and as many controls. By judgement.
LEAST_OF_EACH = 5
# In other patients, a sensitivity or specificity that is clearly lower contradicts a rule only if it fell by
# more than the first of these. One that fell by the second, clearly or not, keeps it from being replicated.
# By judgement; checked in accuracy.md: validation.
SLIGHT_FALL = 0.05
SERIOUS_FALL = 0.15
# The words for an AUC of at least so much, after the usual bands of Hosmer & Lemeshow.
AREA_GRADES = {0.9: "very well", 0.8: "well", 0.7: "fairly well", 0.6: "poorly", 0.0: "only slightly"}
# A result that moves the odds less than this many times does not rule a condition in or out, by the usual
# convention (Jaeschke, Guyatt & Sackett 1994).
TELLING_RATIO = 5
# Nor does one that leaves a chance above the first of these, or under the second. By judgement.
RULED_OUT_CHANCE, RULED_IN_CHANCE = 0.1, 0.5

# ---- What a marker adds, and for whom ----

# A gain in concordance under this is of little use, however significant. By judgement.
USEFUL_GAIN = 0.02
# With fewer events for each term of the richest model, the bootstrap misses much of the optimism, and no
# corrected concordance is given. Checked in added-value.md: gain.
GAIN_EVENTS_PER_TERM = 3
# A group's effect is estimated only with so many events; for a yes/no outcome, of the rarer kind. Its own
# curve and cutoff need the second number, and the third for each term that the group must fit for itself. By
# judgement; checked in added-value.md: groups.
GROUP_LEAST_EVENTS = 10
GROUP_LEAST_EVENTS_TO_SEARCH = 20
GROUP_EVENTS_PER_TERM = 5
# `auto` seeks one shape's cutoff in every group if the groups that show it hold this share of the events. By
# judgement: among many groups, one will show a shape by chance.
GROUP_SHAPE_SHARE = 1 / 3

# ---- Continuous outcomes and surveys ----

# An outcome with more distinct numbers is taken as continuous; one with fewer is asked about. By judgement.
MOST_OUTCOME_STATES = 10
# A U's middle group is where a continuous outcome is within this share of its SD of the turning point's.
NEAR_TURN_SDS = 0.1
# With up to so many clusters, a search is allowed for by flipping their signs. With more, a variance is as
# good as known. Checked in surveys.md: false-claims.
MOST_FLIPPED_CLUSTERS = 400
# Clusters less strata. With fewer than the first, hardly any flip can be more extreme than the data, and the
# study is refused. With fewer than the second, which one cycle of NHANES has, it is cautioned. By judgement.
LEAST_SURVEY_DF = 7
STEADY_SURVEY_DF = 15
# A group's variance comes from its own clusters. With ten, a 95% interval that has the whole design's degrees
# of freedom misses about 9% of the time, and with five 15%, by Student's distribution.
LEAST_GROUP_CLUSTERS = 10
# An outcome with this share of its values at its lowest, or at its highest, has a floor or a ceiling. By
# judgement.
BOUNDED_OUTCOME_SHARE = 0.1
# A cluster with more of the total weight, and thrice its due, is warned of. By judgement.
MOST_CLUSTER_SHARE = 0.15
# In fitting the trend of a measurement's spread, larger residuals are drawn in to this quantile, so
# that one typo makes no trend. By judgement; checked in continuous.md: false-claims.
SPREAD_CAP_QUANTILE = 0.99
