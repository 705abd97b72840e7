"""Writes src/text/letters.txt, which tells legacy encodings apart. Needs `pip install faker django`.

It counts the letters beyond ASCII, and their neighbours, in Faker's names of people and places and
in Django's translations.
"""

import collections
import gettext
import math
import pathlib
import re

import django
from faker import Faker

# Each language's locales in Faker, and the bits that it costs for being rare in a legacy file.
LANGUAGES = {
    "de": ("de_DE", 0), "fr": ("fr_FR", 0), "es": ("es_ES es_MX", 0), "pt": ("pt_BR pt_PT", 0),
    "it": ("it_IT", 1), "nl": ("nl_NL", 1), "da": ("da_DK", 1), "nb": ("no_NO", 1),
    "sv": ("sv_SE", 1), "fi": ("fi_FI", 1), "ca": ("", 3), "is": ("is_IS", 5), "sq": ("", 6),
    "af": ("", 6), "cs": ("cs_CZ", 0), "sk": ("sk_SK", 1), "pl": ("pl_PL", 0), "hu": ("hu_HU", 0),
    "hr": ("hr_HR", 1), "sl": ("sl_SI", 1), "ro": ("ro_RO", 0), "tr": ("tr_TR", 0),
    "et": ("et_EE", 2), "lv": ("lv_LV", 1), "lt": ("lt_LT", 1), "eo": ("", 4), "cy": ("", 4),
    "ru": ("ru_RU", 0), "uk": ("uk_UA", 1), "bg": ("bg_BG", 1),
}
# Then come the edge of a word, and any other letter.
NEIGHBOURS = "abcdefghijklmnopqrstuvwxyz"
# Letters that neither source has often enough.
EXTRA = {"fr": "cœur sœur œuvre bœuf œil nœud où déjà voilà là à Noël Gaëlle Joël Raphaël"}
# Legacy encodings have Romanian's cedillas, or its commas.
TWINS = {"ș": "ş", "ț": "ţ"}


def words_of(text):
    return {word for word in re.findall(r"[^\W\d_]+", text.replace("İ", "ı").lower()) if not word.isascii()}


def names(locales):
    texts = []
    for locale in locales.split():
        faker = Faker(locale)
        faker.seed_instance(0)
        texts += [f"{faker.name()} {faker.name()} {faker.city()}" for _ in range(1500)]
    return words_of(" ".join(texts))


def prose(language):
    texts = []
    for path in sorted(pathlib.Path(django.__file__).parent.glob(f"**/locale/{language}/*/*.mo")):
        with path.open("rb") as file:
            texts += [text for source, text in gettext.GNUTranslations(file)._catalog.items() if source]
    return words_of(" ".join(texts))


def neighbour(word, at):
    if not 0 <= at < len(word):
        return len(NEIGHBOURS)
    return NEIGHBOURS.index(word[at]) if word[at] in NEIGHBOURS else len(NEIGHBOURS) + 1


def bits(share):
    return "0123456789abcdef"[min(15, round(-math.log2(share)))]


def costs(counts):
    kinds = range(len(NEIGHBOURS) + 2)
    total = sum(counts.values()) + 0.1 * len(kinds)
    return "".join(bits((counts[kind] + 0.1) / total) for kind in kinds)


def lines_of(words):
    before, after = (collections.defaultdict(collections.Counter) for _ in range(2))
    for word in words:
        for at, letter in enumerate(word):
            if not letter.isascii():
                before[TWINS.get(letter, letter)][neighbour(word, at - 1)] += 1
                after[TWINS.get(letter, letter)][neighbour(word, at + 1)] += 1
    total = sum(counts.total() for counts in before.values())
    for letter, counts in sorted(before.items()):
        if counts.total() >= 3 or counts.total() >= total / 200:
            yield f"{letter} {bits(counts.total() / total)}{costs(counts)}{costs(after[letter])}"


with (pathlib.Path(__file__).parent / "src/text/letters.txt").open("w", encoding="utf-8") as out:
    for language, (locales, rarity) in LANGUAGES.items():
        words = names(locales) | prose(language) | words_of(EXTRA.get(language, ""))
        print(f"# {language} {rarity}", *lines_of(words), sep="\n", file=out)
