"""The colours of the vignettes' own curves, which match those of the package's figures."""

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DATA_FILL = "#D4D4D4"
DATA_INK = "#555555"
