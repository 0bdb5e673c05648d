"""The works that a methods paragraph can cite."""

from dataclasses import dataclass
from enum import Enum


class Work(Enum):
    """A work that can be cited. Each value is its reference."""

    LIU_CHEN = (
        "Liu SS, Chen BE. Continuous threshold models with two-way interactions in survival analysis. "
        "Canadian Journal of Statistics 2020."
    )
    ZHU_HUANG = (
        "Zhu M, Huang Y. Trend-constrained corrected score for proportional hazards model with covariate "
        "measurement error. Contemporary Clinical Trials Communications 2015."
    )
    MA_YIN = (
        "Ma Y, Yin G. Testing overall and subpopulation treatment effects with measurement errors. "
        "Statistica Sinica 2013."
    )
    JIANG_FREIDLIN_SIMON = (
        "Jiang W, Freidlin B, Simon R. Biomarker-adaptive threshold design. Journal of the National Cancer "
        "Institute 2007."
    )
    BENJAMINI_HOCHBERG = (
        "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical and powerful approach to "
        "multiple testing. Journal of the Royal Statistical Society, Series B 1995."
    )
    GRAMBSCH_THERNEAU = (
        "Grambsch PM, Therneau TM. Proportional hazards tests and diagnostics based on weighted residuals. "
        "Biometrika 1994."
    )
    LAUSEN_SCHUMACHER = "Lausen B, Schumacher M. Maximally selected rank statistics. Biometrics 1992."
    FIRTH = "Firth D. Bias reduction of maximum likelihood estimates. Biometrika 1993."
    AALEN_JOHANSEN = (
        "Aalen OO, Johansen S. An empirical transition matrix for non-homogeneous Markov chains based on "
        "censored observations. Scandinavian Journal of Statistics 1978."
    )
    GRAY = (
        "Gray RJ. A class of K-sample tests for comparing the cumulative incidence of a competing risk. "
        "Annals of Statistics 1988."
    )
    FINE_GRAY = (
        "Fine JP, Gray RJ. A proportional hazards model for the subdistribution of a competing risk. Journal "
        "of the American Statistical Association 1999."
    )
    UNO = (
        "Uno H, Cai T, Tian L, Wei LJ. Evaluating prediction rules for t-year survivors with censored "
        "regression models. Journal of the American Statistical Association 2007."
    )
    VICKERS_ELKIN = (
        "Vickers AJ, Elkin EB. Decision curve analysis: a novel method for evaluating prediction models. "
        "Medical Decision Making 2006."
    )
    VICKERS_KATTAN_SARGENT = (
        "Vickers AJ, Kattan MW, Sargent DJ. Method for evaluating prediction models that apply the results "
        "of randomized trials to individual patients. Trials 2007."
    )
    HARRELL = (
        "Harrell FE, Lee KL, Mark DB. Multivariable prognostic models: issues in developing models, "
        "evaluating assumptions and adequacy, and measuring and reducing errors. Statistics in "
        "Medicine 1996."
    )
    ANDERSON = (
        "Anderson JR, Cain KC, Gelber RD. Analysis of survival by tumor response. Journal of Clinical "
        "Oncology 1983."
    )
    PRENTICE_PYKE = (
        "Prentice RL, Pyke R. Logistic disease incidence models and case-control studies. Biometrika 1979."
    )
    NEUHAUS_KALBFLEISCH = (
        "Neuhaus JM, Kalbfleisch JD. Between- and within-cluster covariate effects in the analysis of "
        "clustered data. Biometrics 1998."
    )
    WHITE_ROYSTON = (
        "White IR, Royston P. Imputing missing covariate values for the Cox model. Statistics in Medicine "
        "2009."
    )
    RUBIN = "Rubin DB. Multiple Imputation for Nonresponse in Surveys. Wiley 1987."
    DELONG = (
        "DeLong ER, DeLong DM, Clarke-Pearson DL. Comparing the areas under two or more correlated receiver "
        "operating characteristic curves: a nonparametric approach. Biometrics 1988."
    )
    WILKS = (
        "Wilks SS. Determination of sample sizes for setting tolerance limits. Annals of Mathematical "
        "Statistics 1941."
    )
    TONG_FENG_LI = (
        "Tong X, Feng Y, Li JJ. Neyman-Pearson classification algorithms and NP receiver operating "
        "characteristics. Science Advances 2018."
    )
    YOUDEN = "Youden WJ. Index for rating diagnostic tests. Cancer 1950."
    SIMEL = (
        "Simel DL, Samsa GP, Matchar DB. Likelihood ratios with confidence: sample size estimation for "
        "diagnostic test studies. Journal of Clinical Epidemiology 1991."
    )
    MACKINNON_WHITE = (
        "MacKinnon JG, White H. Some heteroskedasticity-consistent covariance matrix estimators with "
        "improved finite sample properties. Journal of Econometrics 1985."
    )
    BINDER = (
        "Binder DA. On the variances of asymptotically normal estimators from complex surveys. International "
        "Statistical Review 1983."
    )
    RAO_SCOTT = (
        "Rao JNK, Scott AJ. On chi-squared tests for multiway contingency tables with cell proportions "
        "estimated from survey data. Annals of Statistics 1984."
    )
    RAO_WU = (
        "Rao JNK, Wu CFJ. Resampling inference with complex survey data. Journal of the American Statistical "
        "Association 1988."
    )
    STARD = (
        "Bossuyt PM, Reitsma JB, Bruns DE, et al. STARD 2015: an updated list of essential items for "
        "reporting diagnostic accuracy studies. BMJ 2015."
    )
    REMARK = (
        "McShane LM, Altman DG, Sauerbrei W, et al. Reporting recommendations for tumor marker prognostic "
        "studies (REMARK). Journal of the National Cancer Institute 2005."
    )


@dataclass(frozen=True)
class Cited:
    """A sentence of a methods paragraph, with the works that it cites."""

    text: str
    works: tuple[Work, ...]

    def __str__(self) -> str:
        return self.text


Sentence = str | Cited


def cite(text: str, *works: Work) -> Cited:
    """The sentence, marked so that its `works` reach the list of references."""
    return Cited(text, works)
