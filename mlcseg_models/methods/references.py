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
BAATAR = (
    'Baatar, Boland, Brand and Stuckey, "Minimum cardinality matrix decomposition into '
    'consecutive-ones matrices: CP and IP approaches"'
)
ENGEL = 'Engel, "A new algorithm for optimal multileaf collimator field segmentation"'
XIA_VERHEY = (
    'Xia and Verhey, "Multileaf collimator leaf sequencing algorithm for intensity modulated '
    'beams with multiple static segments"'
)
CLOSEST_VECTOR = (
    'Engelbeen, Fiorini and Kiesel, "A closest vector problem arising in radiation therapy '
    'planning"'
)
BLIN = 'Blin et al., "Towards unlocking the full potential of multileaf collimators"'
CAMBAZARD = (
    "Cambazard, O'Mahony and O'Sullivan, \"A shortest path-based approach to the multileaf "
    'collimator sequencing problem"'
)
