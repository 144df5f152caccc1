"""The works that a document cites, and no others."""

import re
from collections.abc import Sequence

from cubenb.report import document as doc

# A pattern for how the text names each work, and its entry.
_WORKS = {
    "Anderson 2008": "Anderson, M. L. (2008). Multiple inference and gender differences in the effects of early "
    "intervention. *Journal of the American Statistical Association* 103(484), 1481–1495.",
    "Anderson and Rubin": "Anderson, T. W. and H. Rubin (1949). Estimation of the parameters of a single equation in a "
    "complete system of stochastic equations. *Annals of Mathematical Statistics* 20(1), 46–63.",
    "Bai, Romano and Shaikh": "Bai, Y., J. P. Romano and A. M. Shaikh (2022). Inference in experiments with matched "
    "pairs. *Journal of the American Statistical Association* 117(540). doi:10.1080/01621459.2021.1883437.",
    "Bell and McCaffrey": "Bell, R. M. and D. F. McCaffrey (2002). Bias reduction in standard errors for linear "
    "regression with multi-stage samples. *Survey Methodology* 28(2), 169–181.",
    "Benjamini, Krieger": "Benjamini, Y., A. M. Krieger and D. Yekutieli (2006). Adaptive linear step-up procedures "
    "that control the false discovery rate. *Biometrika* 93(3), 491–507.",
    "Bugni, Canay and Shaikh": "Bugni, F. A., I. A. Canay and A. M. Shaikh (2018). Inference under covariate-adaptive "
    "randomization. *Journal of the American Statistical Association* 113(524), 1784–1796.",
    "Chauvet 2009": "Chauvet, G. (2009). Stratified balanced sampling. *Survey Methodology* 35(1), 115–119.",
    "Davezies, Hollard and": "Davezies, L., G. Hollard and P. Vergara Merino (2024). Revisiting randomization with "
    "the cube method. arXiv:2407.13613.",
    "Deville and Tillé": "Deville, J.-C. and Y. Tillé (2004). Efficient balanced sampling: the cube method. "
    "*Biometrika* 91(4), 893–912.",
    "Greevy, Lu, Silber": "Greevy, R., B. Lu, J. H. Silber and P. Rosenbaum (2004). Optimal multivariate matching "
    "before randomization. *Biostatistics* 5(2), 263–275.",
    "Harshaw, Sävje": "Harshaw, C., F. Sävje, D. A. Spielman and P. Zhang (2024). Balancing covariates in randomized "
    "experiments with the Gram-Schmidt walk design. *Journal of the American Statistical Association*.",
    "Hasler and Tillé": "Hasler, C. and Y. Tillé (2014). Fast balanced sampling for highly stratified population. "
    "*Computational Statistics and Data Analysis* 74, 81–94.",
    r"Holm( \(1979\)|['’]s )": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
    "*Scandinavian Journal of Statistics* 6(2), 65–70.",
    "Hopewell and others": "Hopewell, S., A.-W. Chan, G. S. Collins and others (2025). CONSORT 2025 statement: "
    "updated guideline for reporting randomised trials. *BMJ* 389, e081123.",
    "Imbens and Manski": "Imbens, G. W. and C. F. Manski (2004). Confidence intervals for partially identified "
    "parameters. *Econometrica* 72(6), 1845–1857.",
    "Kling, Liebman": "Kling, J. R., J. B. Liebman and L. F. Katz (2007). Experimental analysis of neighborhood "
    "effects. *Econometrica* 75(1), 83–119.",
    r"Lee \(2009\)": "Lee, D. S. (2009). Training, wages, and sample selection: estimating sharp bounds on treatment "
    "effects. *Review of Economic Studies* 76(3), 1071–1102.",
    "Lin 2013": "Lin, W. (2013). Agnostic notes on regression adjustments to experimental data: reexamining Freedman’s "
    "critique. *Annals of Applied Statistics* 7(1), 295–318.",
    "Miettinen and Nurminen": "Miettinen, O. and M. Nurminen (1985). Comparative analysis of two rates. *Statistics in "
    "Medicine* 4(2), 213–226.",
    "Morgan and Rubin": "Morgan, K. L. and D. B. Rubin (2012). Rerandomization to improve covariate balance in "
    "experiments. *Annals of Statistics* 40(2), 1263–1282.",
    "Romano and Wolf": "Romano, J. P. and M. Wolf (2005). Exact and approximate stepdown methods for multiple "
    "hypothesis testing. *Journal of the American Statistical Association* 100(469), 94–108.",
    "Rosenbaum 2002": "Rosenbaum, P. R. (2002). Covariance adjustment in randomized experiments and observational "
    "studies. *Statistical Science* 17(3), 286–327.",
}


def references(blocks: Sequence[doc.Block]) -> list[doc.Block]:
    prose = doc.plain([block.text for block in blocks if isinstance(block, doc.Paragraph)])
    entries = [
        doc.Paragraph(doc.marked(entry), "reference") for name, entry in _WORKS.items() if re.search(name, prose)
    ]
    return [doc.Heading("References"), *entries] if entries else []
