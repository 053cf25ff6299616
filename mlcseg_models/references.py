"""The sources that methods cite."""

BANSAL = (
    'Bansal, Coppersmith and Schieber, "Minimizing setup and beam-on times in radiation therapy"'
)
ENGELBEEN_FIORINI = (
    'Engelbeen and Fiorini, "Constrained decompositions of integer matrices and their '
    'applications to intensity modulated radiation therapy"'
)
KIESEL = 'Kiesel, "Approximated multileaf collimator field segmentation"'
KAMATH = (
    'Kamath, Sahni, Palta, Ranka and Li, "Optimal leaf sequencing with elimination of '
    'tongue-and-groove underdosage"'
)
OURS = "this project"
