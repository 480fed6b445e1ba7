"""Warnings sorted by kind, so that repeated ones can be merged and the grave ones put first."""

import re
from collections.abc import Iterable
from typing import NamedTuple

NOTE, CARE, GRAVE = range(3)


class Kind(NamedTuple):
    """`phrase` says it in a few words."""

    severity: int
    phrase: str
    known: bool = True


class Caution(NamedTuple):
    """`about` names the fit or column, where an exhibit has several."""

    text: str
    about: str = ""


# The first pattern that a warning matches decides.
KINDS = {
    "^Not converged": Kind(GRAVE, "the estimation has not converged"),
    "^NOT CONVERGED": Kind(GRAVE, "the chains have not converged"),
    "^Not estimated": Kind(GRAVE, "it could not be estimated"),
    "^Demand does not fall with price": Kind(GRAVE, "some demand does not fall with price"),
    "^Thin sample": Kind(GRAVE, "the sample is too thin for C2SLS"),
    "^A variance is negative|^Too close to zero": Kind(GRAVE, "a parameter is outside the model's range"),
    "worse than a model without price": Kind(GRAVE, "prices do not help to predict held-out periods"),
    "^An instrument reproduces": Kind(GRAVE, "an instrument reproduces price"),
    "^Much is lost": Kind(CARE, "many purchases could not be used"),
    "^Many shares are zero": Kind(CARE, "many shares are zero"),
    "^Not read": Kind(CARE, "some of the data given are not read"),
    "^Owners are assumed": Kind(CARE, "each brand counts as a firm"),
    "^States stand in": Kind(NOTE, "states stand in for media markets"),
    "^The chains are in different modes": Kind(GRAVE, "the chains are in different modes"),
    "^The prior drives": Kind(CARE, "a prior drives some results"),
    "^Prices of zero or less": Kind(CARE, "some prices are zero or less"),
    "^Other modes": Kind(NOTE, "the posterior has other modes"),
    "^The paper's slower sampler": Kind(NOTE, "the slower sampler is used"),
    "^Check the levels": Kind(CARE, "an attribute's levels look wrong"),
    "^No shelf price": Kind(CARE, "some prices or promotions are inferred from purchases"),
    "worse than a logit": Kind(CARE, "a logit predicts held-out periods better"),
    "^Weak instruments": Kind(CARE, "the instruments are weak"),
    "^The over-identifying": Kind(CARE, "the over-identifying restrictions are rejected"),
    "^Single units and larger offers": Kind(CARE, "single units and larger offers disagree"),
    "clusters for .* instruments|^Too few clusters": Kind(CARE, "there are too few clusters"),
    r"^Outside \(0, 1\]|costs and scenarios use|^Shares were inverted|^λ exceeds 1": Kind(
        CARE, "a λ is outside (0, 1]"
    ),
    "^The data contradict": Kind(CARE, "a regression contradicts some elasticities"),
    "^The model makes complements": Kind(CARE, "it makes complements of substitutes"),
    "costs are negative": Kind(CARE, "some costs are negative"),
    "have no equilibrium": Kind(CARE, "some markets have no equilibrium"),
    "biases [αλ]": Kind(CARE, "rarely bought products bias the estimates"),
    "of the priced offers are left out": Kind(CARE, "unsold offers have no prices"),
    "rises? with price for": Kind(CARE, "demand rises with price for some households"),
    "^No predictions were made|^The elasticities were not compared|^Prices do not vary": Kind(
        CARE, "a check could not be made"
    ),
    "^The S test rejects": Kind(NOTE, "the robust set on all moments is empty"),
    "are left out for want": Kind(NOTE, "some observations are incomplete"),
    "constant or collinear": Kind(NOTE, "some instruments are redundant"),
    "searches ended higher": Kind(NOTE, "the searches ended at different points"),
    "^Integration makes": Kind(NOTE, "integration adds to the errors"),
    "^At zero or at a bound": Kind(NOTE, "a parameter is at a bound"),
    "^Scenario .* is skipped": Kind(NOTE, "a scenario is skipped"),
}


def kind_of(text: str) -> Kind:
    """A warning of no known kind calls for care, and is quoted by its first sentence."""
    found = (kind for pattern, kind in KINDS.items() if re.search(pattern, text))
    return next(found, None) or Kind(CARE, text.partition(". ")[0].rstrip("."), known=False)


def kinds(texts: Iterable[str]) -> list[Kind]:
    """Each once, the gravest first."""
    return sorted(dict.fromkeys(map(kind_of, texts)), key=lambda kind: -kind.severity)


def reasons(texts: Iterable[str]) -> list[str]:
    """The few words for each kind that calls for care or worse."""
    return [kind.phrase for kind in kinds(texts) if kind.severity > NOTE]


def merged(cautions: Iterable[Caution]) -> list[list[Caution]]:
    """A list for each kind, in the order given. Within it, equal texts become one that names all they are about."""
    groups: dict[Kind, dict[str, list[str]]] = {}
    for text, about in cautions:
        groups.setdefault(kind_of(text), {}).setdefault(text, []).append(about)
    return [
        [Caution(text, "; ".join(filter(None, dict.fromkeys(names)))) for text, names in texts.items()]
        for texts in groups.values()
    ]


def pointer(exhibit: str, texts: Iterable[str]) -> list[Caution]:
    """Stands for the warnings that another exhibit gives in full."""
    phrases = reasons(texts)
    return [Caution(f"See the warnings of {exhibit}: {'; '.join(phrases)}.")] if phrases else []
