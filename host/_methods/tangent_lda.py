"""Filter-bank covariances in the tangent space at the person's own mean, then shrinkage LDA."""

from edge._evidence import REST
from firmware_bridge._amplifiers.mobilab import USUAL_CHANNELS
from host._methods import FitOptions, Model
from host._training.classifiers import fit_classifier
from host._training.dataset import Dataset
from host._training.intent_lda import fit_intent_lda
from host._training.tangent_space import class_statistics, personal_space

CHANNELS = USUAL_CHANNELS


def fit(dataset: Dataset, options: FitOptions) -> Model:
    space = personal_space(dataset)
    examples = dataset.examples(space)
    if options.classifier not in (None, "lda"):
        return Model(space, fit_classifier(options.classifier, examples))
    classifier = fit_intent_lda(
        class_statistics(dataset, examples),
        options.prior.statistics_for(dataset.channels, dataset.classes) if options.prior else None,
        classes=dataset.classes,
        channels=dataset.channels,
        trial_count=sum(trial.event.label != REST for trial in dataset.trials),
    )
    return Model(space, classifier)
