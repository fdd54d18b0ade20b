"""How often letters are cut wrongly."""

# The share of bad cuts by a letter's score, on generated pages in the DejaVu fonts and Pillow's own:
# `python -m benchmarks.bad_cuts` prints these.
CUT_ERRORS = {
    0.33: 0.51,
    0.45: 0.27,
    0.55: 0.18,
    0.66: 0.18,
    0.76: 0.05,
    0.86: 0.023,
    0.94: 0.013,
    1.0: 0.001,
}
