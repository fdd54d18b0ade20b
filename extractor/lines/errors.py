"""How often letters are cut wrongly."""

# The share of bad cuts by a letter's score, on generated pages in the DejaVu fonts and Pillow's own:
# `python -m benchmarks.bad_cuts --fonts DIR --pages 16` prints these.
CUT_ERRORS = {
    0.21: 0.61,
    0.46: 0.19,
    0.55: 0.02,
    0.66: 0.02,
    0.76: 0.0078,
    0.86: 0.00078,
    0.94: 0.00078,
    1.0: 0.00016,
}
