"""The judge on made-up crops. Codes below 1000 are characters that no font has."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from curate.features import LENGTH
from curate.judging.calibration import calibrate
from curate.judging.claims import UNKNOWN, Claim, Crops, Label
from curate.judging.evidence import Evidence
from curate.judging.judge import crops_to_ask_about, hear
from curate.judging.logistic import fit_logistic
from curate.judging.planting import planted
from curate.judging.witnesses import Case, Vouchers, Witnesses, map_to_fonts
from curate.typefaces import shipped_typefaces

FONTS = shipped_typefaces()
HAN = FONTS.codes[FONTS.everyday][100:160].tolist()
BACK = np.linalg.pinv(FONTS.basis)
NO, SHORT_NO = ord("無"), ord("无")
DESCRIBED = 0x110000  # a glyph that the text gives by its parts


def prints(code, count, rng):
    """Noisy crops of the character as the fonts draw it, or of a random shape if they do not."""
    row = int(FONTS.rows(np.array(code)))
    shape = FONTS.shapes[row] if row >= 0 else np.random.default_rng(code).normal(0, 5, len(BACK))
    clean = FONTS.mean + shape @ BACK
    return np.clip(clean + rng.normal(0, 12, (count, LENGTH)), 0, 255).astype(np.uint8)


class Book:
    """Sixty well-read characters, and groups of (label, printed, read as, count)."""

    def __init__(self, *groups, characters=HAN, asked=True):
        rng, parts, labels = np.random.default_rng(0), [], []
        for label, printed, read, count in [*groups, *((c, c, c, 12) for c in characters)]:
            candidates = np.c_[np.full(count, read), rng.choice(characters, (count, 2))]
            first = rng.uniform(0.7, 0.999, (count, 1))
            parts.append(
                Crops(
                    numbers=np.arange(count) + len(labels),
                    features=prints(printed, count, rng),
                    candidates=candidates * asked,
                    probabilities=np.c_[first, (1 - first) * [0.02, 0.01]] * asked,
                    asked=np.full(count, asked),
                    note=np.zeros(count, bool),
                    beaten_by=np.full(count, UNKNOWN),
                )
            )
            labels += [label] * count
        self.crops, self.labels = Crops.joined(parts), np.array(labels)
        self.sizes = {code: labels.count(code) for code in sorted(set(labels))}

    def label(self, code):
        return Label(code, (NO, SHORT_NO) if code == NO else (code,), readable=code != DESCRIBED)

    def sample(self, code, most):
        return Claim(self.label(code), self.crops[self.labels == code][:most])

    def claims(self):
        return [self.sample(code, size) for code, size in self.sizes.items()]

    def witnesses(self):
        style = map_to_fonts(self)
        return Witnesses.fitted(style, Vouchers.of(self, self.sizes, style))

    def in_order(self, *columns):
        """From the order of the claims to that of the crops."""
        return np.array(columns)[:, np.argsort(np.argsort(self.labels, kind="stable"))]

    def judged(self, unaligned=0):
        """For each crop: the probability of its label, the other character, and the variant."""
        heard = hear(self, witnesses := self.witnesses(), self.claims())
        fitted = calibrate(heard.evidence, Evidence.joined(list(planted(self, witnesses))))
        right = replace(fitted, unaligned=unaligned).label_right(heard.evidence)
        return self.in_order(right, heard.names.other, heard.names.variant)


A, B, RARE, OTHER = HAN[0], HAN[1], ord("鑿"), ord("鶴")


@pytest.mark.parametrize(
    "label, printed", [(A, B), (A, RARE), (OTHER, RARE)], ids=["phrase", "merged", "foreign"]
)
@pytest.mark.parametrize("count", [1, 100])
def test_a_wrong_label_is_refused_however_often_it_recurs(label, printed, count):
    right, other, _ = Book((label, printed, printed, count)).judged()
    assert right[:count].max() < 0.1 and (other[:count] == printed).all()
    assert right[count:].min() > 0.9


def test_so_it_is_without_fonts():
    right, *_ = Book((900, 1, 1, 40), (2, 901, 901, 40), characters=list(range(1, 41))).judged()
    assert right[:80].max() < 0.1 and right[80:].min() > 0.9


def test_a_rare_character_that_is_always_misread_is_kept():
    right, *_ = Book((RARE, RARE, OTHER, 5)).judged()
    assert right[:5].min() > 0.9


def test_a_label_that_no_witness_knows_is_kept_unless_its_crop_is_another_labels():
    right, *_ = Book((DESCRIBED, RARE, OTHER, 3), (DESCRIBED, A, A, 3)).judged()
    assert 0.9 < right[:3].min() <= right[:3].max() < 0.95 and right[3:6].max() < 0.5


def test_but_not_from_a_text_that_is_often_worded_otherwise():
    right, *_ = Book((DESCRIBED, RARE, OTHER, 3)).judged(unaligned=0.1)
    assert right[:3].max() < 0.9 < right[3:].min()


def test_a_variant_is_named_only_where_it_is_printed():
    *_, variant = Book((NO, SHORT_NO, SHORT_NO, 10), (NO, NO, SHORT_NO, 10)).judged()
    assert (variant[:10] == SHORT_NO).all() and not variant[10:].any()


def test_the_baseline_is_asked_about_what_only_a_model_vouches_for():
    book = Book((A, B, B, 20), (OTHER, RARE, RARE, 20), asked=False)
    doubts = crops_to_ask_about(book, book.witnesses(), book.claims())
    (asked,) = book.in_order(np.concatenate(list(doubts)))
    assert asked[:40].all() and asked.mean() < 0.3


def test_a_case_has_no_bearing_on_those_heard_with_it():
    book = Book((A, B, B, 5), (NO, SHORT_NO, SHORT_NO, 3), (DESCRIBED, RARE, OTHER, 2))
    witnesses = book.witnesses()
    cases = [Case(claim, witnesses.confirmed(claim)) for claim in book.claims()]
    alone = Evidence.joined([witnesses.hear([case]).evidence for case in cases])
    together = witnesses.hear(cases).evidence
    np.testing.assert_allclose(astuple(together), astuple(alone), atol=1e-4)


def test_the_logistic_fit_is_scikit_learns_even_from_far_away():
    rng = np.random.default_rng(0)
    inputs, weights = rng.normal(size=(300, 3)), rng.random(300)
    truth = inputs @ [3, -1, 0] + rng.logistic(size=300) > 1
    theirs = LogisticRegression(C=0.5, tol=1e-10).fit(inputs, truth, weights)
    ours = fit_logistic(inputs, truth, weights, penalty=2, start=np.array([-30.0, 20, 9, 5]))
    np.testing.assert_allclose(ours, [*theirs.coef_[0], *theirs.intercept_], atol=1e-3)
