"""Give every label in a new ledger its confidence, and name what each crop shows.

The main process only plans. Each step's tasks are in `hearing` and `second_opinion`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from extractor.page import Readings
from extractor.read import READER_VERSION
from extractor.readers.given import TRUST
from glyphmill import __version__
from glyphmill.job.settings import Reading
from glyphmill.pipeline import hearing
from glyphmill.pipeline.hearing import Docket, Rules
from glyphmill.pipeline.reading import read_options, reader_for
from glyphmill.pipeline.second_opinion import ask_baseline
from glyphmill.store.buckets import Buckets
from glyphmill.store.cache import Cache, key_of
from glyphmill.store.claims import census_of, claimed_in, code_of, packed, write_bucket
from glyphmill.store.ledger import JUDGED, Ledger
from glyphmill.store.parts import Part, by_style
from glyphmill.store.shuffle import FEEDS_WITHOUT_CROPS, Pile, shuffle
from glyphmill.store.stages import Steps, carry_out
from glyphmill.system.executors import Executor

# Raise it whenever the same crops would be judged differently.
JUDGE_VERSION = 1


def assess(ledger: Ledger, reading: Reading, cache: Cache, executor: Executor) -> None:
    pairs = tuple(map(tuple, ledger.fact("variant_pairs")))
    rules, parts = Rules(read_options(reading, None), reading.script, pairs), ledger.parts()
    engine = reader_for(rules.baseline).engine
    reader = READER_VERSION, reading.engine, engine.identity, list(engine.box_errors.items())
    glyphs = [(part.name, part.style, part.spans) for part in parts]
    key = key_of(__version__, JUDGE_VERSION, reader, reading.script, pairs, glyphs)
    folder = ledger.folder / f"{JUDGED}-{key}"

    def work(steps: Steps) -> dict[str, float]:
        return {
            style: Trial(own, rules, cache, steps.within(number)).judge(folder)
            for number, (style, own) in enumerate(by_style(parts).items())
        }

    shares = carry_out(folder, executor, work)
    ledger.set_fact(JUDGED, folder.name)
    ledger.set_fact("share_differing", dict.fromkeys(ledger.styles(), 0.0) | shares)


@dataclass(frozen=True)
class Trial:
    """Of one style's labels."""

    parts: Sequence[Part]
    rules: Rules
    cache: Cache
    steps: Steps

    def judge(self, folder: Path) -> float:
        """Write each part's layer to `folder`. Gives the share of the labels that are wrong."""
        labels: Counter[str] = Counter()
        unasked = in_text = 0
        for census in self.steps.map(
            "Counting the labels", [partial(census_of, p) for p in self.parts]
        ):
            labels.update(census["labels"])
            unasked, in_text = unasked + census["unasked"], in_text + census["in_text"]
        if not labels:
            self._enter([[]] * len(self.parts), folder)
            return 0.0
        trial, docket = self, self._docket(labels, self.steps.scratch / "fonts")
        self._ask_fonts(docket)
        self._fit_witnesses(docket)
        if unasked and self.rules.script.detected:
            trial = self._with_second_opinions(docket)
            trial._fit_witnesses(docket := trial._docket(labels, docket.fonts))
        share = trial._hear(docket, unaligned=1 - labels.total() / in_text)
        trial._enter(trial._to_parts(hearing.weighed, docket), folder)
        return share

    def _docket(self, labels: Counter[str], fonts: Path) -> Docket:
        """Sort the crops into buckets."""
        steps, buckets = self.steps, Buckets.planned(self.steps.scratch, labels, code_of)
        # Letters can be read only in their lines, so the baseline cannot be asked again.
        heard = None if self.rules.script.detected else next(packed(Readings.of([{"?": TRUST}])))[1]
        feeds = [partial(claimed_in, part, index, heard) for index, part in enumerate(self.parts)]
        piles = enumerate(buckets.fill(steps, feeds))
        written = steps.run(
            "Gathering the classes", [partial(write_bucket, buckets, *own) for own in piles]
        )
        composites = sorted({glyph for _, own in written for glyph in own})
        return Docket(buckets, [size for size, _ in written], composites, self.rules, fonts)

    def _ask_fonts(self, docket: Docket) -> None:
        self.steps.run("Mapping the style to fonts", [partial(hearing.map_style, docket)])
        tasks = [partial(hearing.rank_among_fonts, docket, n) for n in range(len(docket.buckets))]
        self.steps.run("Comparing with fonts", tasks)

    def _fit_witnesses(self, docket: Docket) -> None:
        """On the first crops of each class."""
        firsts = [group.start for group in docket.buckets.groups()]
        tasks = [partial(hearing.find_vouchers, docket, bucket) for bucket in firsts]
        self.steps.run("Finding confirmed crops", tasks)
        self.steps.run("Fitting the style", [partial(hearing.fit_witnesses, docket, firsts)])

    def _with_second_opinions(self, docket: Docket) -> "Trial":
        doubted = self._to_parts(hearing.doubted, docket, together=1)
        parts = ask_baseline(self.parts, doubted, self.rules.baseline, self.cache, self.steps)
        return replace(self, parts=parts, steps=self.steps.within("asked"))

    def _hear(self, docket: Docket, unaligned: float) -> float:
        tasks = [partial(hearing.hear_bucket, docket, n) for n in range(len(docket.buckets))]
        self.steps.run("Judging the labels", [partial(hearing.plant, docket), *tasks])
        return self.steps.run("Calibrating", [partial(hearing.fit_odds, docket, unaligned)])[0]

    def _to_parts(
        self, feed: hearing.BucketFeed, docket: Docket, together: int = FEEDS_WITHOUT_CROPS
    ) -> list[Pile]:
        feeds = [partial(feed, docket, bucket) for bucket in range(len(docket.buckets))]
        return shuffle(self.steps.within(feed.__name__), feeds, len(self.parts), together)

    def _enter(self, piles: Sequence[Pile], folder: Path) -> None:
        tasks = zip(self.parts, piles, strict=True)
        self.steps.run(
            "Entering the confidences",
            [partial(hearing.write_layer, *own, folder) for own in tasks],
        )
